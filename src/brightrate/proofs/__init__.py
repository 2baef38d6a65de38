"""Proofreading: whether figures, numbers and pages show what the datasets hold.

Nothing here may use `publication`. A slip would then be on both sides of the comparison.
"""
