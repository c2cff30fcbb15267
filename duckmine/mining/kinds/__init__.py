"""The kinds of pattern beside closed sets: all itemsets, maximal sets, generators and non-derivable sets."""
