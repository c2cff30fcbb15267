"""Results in DuckDB: their tables, and the views that decode them."""
