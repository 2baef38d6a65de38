"""From a config to files on disk: what to run, whether it is current, and running it."""
