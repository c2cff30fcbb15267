"""Answers built on searches: the kinds of pattern, rankings, contrasts, rules and the lattice."""
