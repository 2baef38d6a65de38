"""Real sensors: any dissipation, and imperfect hardware. None of this is in the paper."""
