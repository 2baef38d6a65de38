"""Measured decay curves: reading them as instruments save them, and fitting R."""
