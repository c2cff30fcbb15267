"""Signs of a slip in a source that was read without error. They are reported, and change nothing."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import some_names
from duckmine.readers.arrays import among, encode, matches
from duckmine.readers.column_names import COUNTERS, TOTALS
from duckmine.readers.job import counted
from duckmine.readers.options import flags
from duckmine.store.arrow import from_numpy, whole
from duckmine.store.source_data import SourceData
from duckmine.store.sqltext import quote_text

# Totals stand at the ends of a table, so the middle of a very long one is not searched.
ENDS_SEARCHED = 2000
NO_IDS = ("NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "?", "-", "\\N", "#N/A", "#REF!", "#VALUE!")


def oddities(data: SourceData) -> list[str]:
    attributes, objects = whole(data.attributes["attribute"]), whole(data.objects["object"])
    notes = [*_look_alikes(attributes), *_totals(objects, objects, "object")]
    if len(data.cuts) == len(attributes):
        notes += _totals(attributes, whole(data.cuts["source_column"]), "attribute")
    if not len(data.cuts) and among(attributes, ["NA"]).any():
        notes.append("'NA' is an item here. If it stands for no item, give --missing NA.")
    if data.layout == "baskets" and among(attributes, ["-1", "-2"]).sum() == 2:
        notes.append(
            "'-1' and '-2' are items here. If they end itemsets and sequences, give --missing -1 --missing -2."
        )
    if data.layout == "long" and (unknown := objects.filter(from_numpy(among(objects, NO_IDS)))):
        name = unknown[0].as_py()
        notes.append(f"The rows of {name!r} make one object. If it stands for no id, give {flags(missing=name)}.")
    return notes


def _totals(names: pa.Array, sources: pa.Array, side: str) -> list[str]:
    """`sources` are the names of the rows or columns that `names` come from."""
    if len(names) > 2 * ENDS_SEARCHED:
        names, sources = (pa.concat_arrays([one[:ENDS_SEARCHED], one[-ENDS_SEARCHED:]]) for one in (names, sources))
    found = names.filter(from_numpy(matches(sources, f"{TOTALS}|{COUNTERS}"))).to_pylist()
    if not 0 < len(found) < len(names):
        return []
    advice = flags(**{f"keep_{side}s": f"{side} NOT IN ({', '.join(map(quote_text, found))})"})
    return [f"Mined as {side}s, but named like totals: {some_names(found)}. To leave them out, give {advice}."]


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
