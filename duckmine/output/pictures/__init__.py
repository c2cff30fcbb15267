"""Pictures, drawn with Matplotlib. No backend is chosen and no window opens."""

# Each kind, and the options that it takes.
OPTIONS = {
    "support": (),
    "heatmap": ("pattern", "labels", "names"),
    "lattice": ("names",),
    "rules": (),
    "values": ("pattern", "labels", "names", "top", "scale", "source", "query", "attribute_names", "object_names"),
    "volcano": ("names", "top"),
    "survival": ("pattern", "names", "outcome", "event"),
    "network": ("names", "top", "by"),
}
PICTURES = tuple(OPTIONS)
