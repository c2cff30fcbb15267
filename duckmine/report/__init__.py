"""The report: one HTML file that works offline. Python gathers the facts, and the scripts beside it show them."""
