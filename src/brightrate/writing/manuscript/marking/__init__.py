"""The marked copy: two sources are parsed, aligned, marked and built. The rest is listed."""
