"""A result applied to objects that it was not mined from: features, validation and recommendations."""
