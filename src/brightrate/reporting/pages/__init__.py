"""The report, the summary and the archive."""
