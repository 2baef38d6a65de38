"""What is not in the paper: real devices, measured decay curves, and the tables that hold them."""
