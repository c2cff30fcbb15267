"""Searching data that does not fit in memory, by splitting it into projected parts that do."""
