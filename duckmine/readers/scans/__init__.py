"""Long tables of any size: DuckDB takes them from a scan to the incidence relation, spilling to disk.

`scan.py` is what a source has to offer, and `long.py` has the steps. Only distinct items, and the distinct values of
a column whose type has to be worked out, come into Python.
"""
