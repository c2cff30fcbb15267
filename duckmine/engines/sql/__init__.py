"""The SQL engine: Python drives rounds, and one statement extends, closes, counts and prunes a batch of nodes."""
