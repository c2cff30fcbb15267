"""A few patterns that describe the whole table: noise-tolerant modules, and covers."""
