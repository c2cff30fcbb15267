"""Association rules: from the splits of itemsets, or as one of two bases."""
