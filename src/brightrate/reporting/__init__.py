"""What people read of a run: its numbers, its figures and its pages."""
