"""The one place where a table's layout and the roles of its columns are decided.

The options come first, then what the source declares, then the evidence of names and first cells. Where the
evidence is split, this refuses or leaves a note, and names the option that settles it.
"""
