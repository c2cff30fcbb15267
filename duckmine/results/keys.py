"""Keys made from the content of a row, which stay the same whatever the order of the source or the search."""

from __future__ import annotations

from duckmine.store.sqltext import statement


def key_sql(*lists: str) -> str:
    """The key of a pattern, from its list of names; or of a rule, from its body and its head."""
    texts = (statement("results/key_text", names=names) for names in lists)
    return "md5(" + " || '>' || ".join(texts) + ")"
