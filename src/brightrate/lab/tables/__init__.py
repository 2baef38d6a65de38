"""A file of measurements becomes tables of numbers, and only then a curve or a record."""
