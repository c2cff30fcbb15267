"""Datasets and results as DuckDB tables."""
