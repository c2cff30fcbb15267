"""One module for each file format or in-memory container."""
