"""Keys made from the content of a row, which stay the same whatever the order of the source or the search."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa

from duckmine.store.session import scratch_session
from duckmine.store.sqltext import statement


def key_sql(*lists: str) -> str:
    """The key of a pattern, from its list of names; or of a rule, from its body and its head."""
    texts = (statement("results/key_text", names=names) for names in lists)
    return "md5(" + " || '>' || ".join(texts) + ")"


def with_keys(rows: pa.RecordBatchReader) -> pa.RecordBatchReader:
    """The rows with a last column `pattern_key` or `rule_key`, from the same SQL as the view `<result>_keys`."""
    name, lists = ("pattern_key", ["items"]) if "items" in rows.schema.names else ("rule_key", ["body", "head"])

    def keyed() -> Iterator[pa.RecordBatch]:
        with scratch_session() as session:
            for batch in filter(len, rows):
                spelt_out = {column: batch[column].cast(pa.list_(pa.string())) for column in lists}
                with session.registered(pa.table(spelt_out)) as view:
                    keys = session.table(f"SELECT {key_sql(*lists)} FROM {view}").column(0)
                yield batch.append_column(name, keys.combine_chunks())

    return pa.RecordBatchReader.from_batches(rows.schema.append(pa.field(name, pa.string())), keyed())
