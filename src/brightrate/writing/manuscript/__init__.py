"""An author's LaTeX, typeset with a run's numbers and figures, and packed for submission."""
