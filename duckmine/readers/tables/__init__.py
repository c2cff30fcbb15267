"""From a table of any origin to a relation: the wide, long and basket layouts."""
