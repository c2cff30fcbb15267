"""The order among the patterns of a result."""
