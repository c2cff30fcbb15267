"""Patterns that tell a target group of objects from the rest, and their significance."""
