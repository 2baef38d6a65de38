"""A run's past: its states, what changed from one to another, and getting one back."""
