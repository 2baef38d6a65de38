"""Every figure and plot, drawn from datasets."""
