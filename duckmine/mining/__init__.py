"""The questions that can be put to a dataset, each answered by searches."""
