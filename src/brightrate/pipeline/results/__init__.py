"""What a run folder holds: datasets, their parts, and a receipt for each job."""
