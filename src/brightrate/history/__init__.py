"""A run's past: its states, and what changed from one to another."""
