"""The formal context: f, g, g(E), weighted frequency and reduction. Nothing else reads the incidence relation."""
