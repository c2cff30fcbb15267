"""The segments of a result, as a table beside its rows."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from duckmine.context.segmentation import RowSegments, Segmentation
from duckmine.store.arrow import from_numpy, id_lists, list_array, whole
from duckmine.store.catalog import Catalog


def store_segmentation(catalog: Catalog, result_id: str, segmentation: Segmentation) -> None:
    """Create `<result>_segments`, with the columns segment_id, segment and object_ids."""
    ids, members = from_numpy(np.arange(len(segmentation), dtype=np.int32)), list_array(segmentation.members)
    table = pa.table({"segment_id": ids, "segment": segmentation.names, "object_ids": members})
    session = catalog.session
    with session.until(None):
        session.run(f"CREATE {catalog.temp} TABLE {catalog.tables(result_id)}_segments AS FROM {session.lend(table)}")


def stored_segmentation(catalog: Catalog, result_id: str) -> Segmentation | None:
    """None for a result of the whole dataset."""
    if not catalog.has_table(f"{result_id}_segments"):
        return None
    table = catalog.session.table(f"FROM {catalog.tables(result_id)}_segments ORDER BY segment_id ASC")
    return Segmentation(whole(table["segment"]), id_lists(table["object_ids"]))


def segment_columns(segments: RowSegments | None) -> dict[str, pa.Array]:
    """What a stored row says of its segment. Views then need no join for its name and its fractions."""
    if segments is None:
        return {}
    sizes = from_numpy(segments.totals)
    return {"segment_id": from_numpy(segments.ids), "segment": segments.names, "segment_size": sizes}


def segment_objects_sql(result: str) -> str:
    """For a view: the object ids of the segment `segment_id`. `result` is the prefix of the tables."""
    return f"(SELECT list(object_ids ORDER BY segment_id ASC) FROM {result}_segments)[segment_id + 1]"
