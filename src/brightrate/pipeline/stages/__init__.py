"""One module for each stage, so that an edit reruns no other. Each gives `run(task)` its files."""
