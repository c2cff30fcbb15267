"""Sinks that are other databases. The connections to them are in `store/warehouses/`."""
