"""The engines, each of which runs a Plan."""
