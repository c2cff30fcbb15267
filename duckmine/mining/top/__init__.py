"""The best K rows of any question."""
