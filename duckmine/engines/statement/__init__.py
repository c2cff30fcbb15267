"""A Plan that was made without data, written as one SELECT that any client can run."""
