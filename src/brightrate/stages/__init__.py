"""One module for each stage, so that an edit reruns no other.

Its `run` returns its files. Its class `Settings` has what its rule gives it, and its `DECLARATION`
whatever differs from the defaults in `engine/declaration.py`. Modules that begin with `_` are no
stages.
"""
