"""Pictures, drawn with Matplotlib. No backend is chosen and no window opens."""

PICTURES = ("support", "heatmap", "lattice", "rules")
