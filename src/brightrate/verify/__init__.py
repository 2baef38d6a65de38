"""Judge an archive that someone else made."""
