"""What the rules need at run time: their settings, which results are current, and the jobs."""
