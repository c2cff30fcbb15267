"""From bytes to cells: files, encodings, separators, quotes, and what a cell spells."""
