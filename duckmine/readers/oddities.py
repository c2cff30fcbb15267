"""Signs of a slip in a source that was read without error. They are reported, and change nothing."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.readers.arrays import encode
from duckmine.readers.job import counted
from duckmine.store.arrow import whole
from duckmine.store.source_data import SourceData

_TOTALS = ("total", "totals", "grand total", "sum")


def oddities(data: SourceData) -> list[str]:
    notes = _look_alikes(whole(data.attributes["attribute"]))
    if len(data.objects) > 1 and (last := data.objects["object"][-1].as_py()).lower() in _TOTALS:
        notes.append(f"The last object is {last!r}. If it sums up the others, leave it out with --keep-objects.")
    return notes


def _look_alikes(names: pa.Array) -> list[str]:
    if not len(names):
        return []
    plain = pc.utf8_trim_whitespace(pc.utf8_lower(pc.utf8_normalize(names, "NFKC")))
    distinct, codes = encode(plain)
    if len(distinct) == len(names):
        return []
    later = int(np.argmax(codes != np.arange(len(codes))))
    first, second = names[int(codes[later])].as_py(), names[later].as_py()
    return [
        f"Names are exact, so {first!a} and {second!a} are two attributes "
        f"({counted(len(names) - len(distinct), 'such pair')} in all)."
    ]
