"""The numbers that a text can quote, and their macros."""
