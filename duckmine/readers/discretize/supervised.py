"""Cut points that are chosen for what they tell about a column of the objects."""

from __future__ import annotations

import pyarrow as pa


def supervising_columns(cuts: pa.Table) -> set[str]:
    """The object columns, casefolded, that had a part in choosing these cuts. A test on one of them is circular."""
    rules = ((text or "").casefold().partition(":") for text in cuts["rule"].unique().to_pylist())
    return {column.strip() for method, _, column in rules if method.strip() == "supervised"}
