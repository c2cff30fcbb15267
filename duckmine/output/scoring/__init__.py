"""A result as SQL that applies it to the rows of a table, in any dialect that sqlglot writes."""
