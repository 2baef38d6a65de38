"""An author's own paper: its text, the scripts and the export that feed it, and its history."""
