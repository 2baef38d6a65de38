"""results/.store/: the memory of every run. docs/formats.md describes its files."""
