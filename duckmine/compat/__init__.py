"""The interfaces of other libraries, served by duckmine."""
