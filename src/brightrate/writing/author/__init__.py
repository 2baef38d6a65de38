"""What an author's own scripts make, and the folder that their draft reads."""
