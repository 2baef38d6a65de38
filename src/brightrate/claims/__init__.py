"""The claims of the paper, each checked by a route other than the one that made the datasets."""
