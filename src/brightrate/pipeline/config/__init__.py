"""The settings: their schema, and reading, checking and writing them."""
