"""Reading a DataFrame or a Parquet path with Spark, and leaving it there."""

from __future__ import annotations

import os
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import unquote, urlsplit

import pyarrow as pa
import pyarrow.compute as pc

from duckmine.context.context import Context
from duckmine.engines.spark.cluster import acted, spark_session
from duckmine.engines.spark.spread import GATHERED, SpreadContext, release
from duckmine.errors import DuckmineError, OutOfTime, StoreError
from duckmine.limits import Limits
from duckmine.progress import Progress
from duckmine.query import Query
from duckmine.readers.column_names import Called, called
from duckmine.readers.file_formats import partitions_of, plain_files
from duckmine.readers.formats.folders import source_paths
from duckmine.readers.job import Job
from duckmine.readers.options import LoadOptions
from duckmine.readers.relation import repeated
from duckmine.readers.scans.parquet import ParquetFiles
from duckmine.readers.scans.tables import table_names
from duckmine.readers.tables.identity import name_codes
from duckmine.store.arrow import to_numpy
from duckmine.store.catalog import Catalog, DatasetRecord

_NAME_TYPES = ("string", "tinyint", "smallint", "int", "bigint")


class _NotServed(Exception):
    """Its text says why."""


class Asking(Protocol):
    @property
    def query(self) -> Query: ...

    @property
    def noun(self) -> str: ...


def left_on_spark(
    source: Any, options: Mapping[str, Any], asked: Asking, load: Callable[[], Context], home: Catalog, show: Progress
) -> Context:
    """A DataFrame or Parquet source as a dataset on Spark where that can be, and otherwise as `load` gives it."""
    query, is_frame = asked.query, type(source).__module__.startswith("pyspark")
    if not (is_frame or _is_parquet(source)):
        return load()
    given = {key: value for key, value in options.items() if value is not None}
    try:
        for name in sorted(given.keys() - {"id", "item"} | {"top", "limit", "per"} & query.described().keys()):
            raise _NotServed(f"--{name.replace('_', '-')} is applied there")
        if asked.noun != "patterns":
            raise _NotServed(f"{asked.noun} are made there")
        show("Counting the attributes on Spark", None)
        frame = source if is_frame else _read(source, query, Job(LoadOptions.from_keywords(**given), home.session))
        return _counted(frame, given, query.limits(), load, home)
    except _NotServed as reason:
        (context := load()).standing_notes.append(GATHERED.format(reason))
        return context


def _is_parquet(source: object) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source)
    with suppress(OSError):
        if path.is_dir():
            return not (path / "_delta_log").exists() and any(path.rglob("*.parquet"))
    return path.suffix == ".parquet"


def _read(source: Any, query: Query, job: Job) -> Any:
    """A path as a DataFrame, if that has the rows that the readers would give."""
    is_local = "://" not in (address := os.fspath(source))
    if isinstance(source, str) and Path(source).is_dir() and source.lower() in map(str.lower, table_names(job)):
        raise _NotServed("the source is a table of the database")
    paths = plain_files(found, address) if is_local and (found := source_paths(address)) else []
    session = spark_session(query.spark)
    try:
        frame = session.read.parquet(str(Path(address).absolute()) if is_local else address)
        read = {Path(unquote(urlsplit(file).path)).resolve() for file in frame.inputFiles()} if is_local else set()
    except Exception as error:
        raise _NotServed("Spark could not read the source") from error
    if read != {path.resolve() for path in paths}:
        raise _NotServed("Spark takes the path for other files")
    if paths:
        _check_columns(dict(frame.dtypes), paths, address, job)
    return frame


def _check_columns(types: Mapping[str, str], paths: list[Path], address: str, job: Job) -> None:
    """Spark takes the columns of one file for those of all, a key for a column of its name, and the key 07 for 7."""
    if len({frozenset(schema.names) for schema in ParquetFiles(paths, job).schemas}) > 1:
        raise _NotServed("the files have different columns")
    files, used = partitions_of(paths, address, job), {name.casefold() for name in (*job.options.id, *job.options.item)}
    texts = {key for key, values in files.keys.items() if not pa.types.is_integer(values.type)}
    for key in sorted({key for key in texts if types.get(key, "string") != "string"} | files.contradicted(0)):
        if key.casefold() in used:
            raise _NotServed(f"Spark reads the partition key {key!r} in another way")


def _counted(
    frame: Any, given: Mapping[str, Any], limits: Limits, load: Callable[[], Context], home: Catalog
) -> Context:
    """One job groups the lines by object, keeps that on the executors' disks, and counts each attribute."""
    from pyspark import StorageLevel
    from pyspark.sql import DataFrame
    from pyspark.sql import functions as sql

    if not isinstance(frame, DataFrame) or "connect" in type(frame).__module__:
        raise _NotServed("the source is no classic DataFrame")
    ids, item, is_long = _columns(dict(frame.dtypes), given)
    if repeated([name.lower() for name in frame.columns]):
        raise _NotServed("two columns have one name")
    *keys, cells = (frame[f"`{name.replace('`', '``')}`"] for name in (*ids, item))
    # The order of first appearance is that of the items in a pattern.
    place = (sql.monotonically_increasing_id() * 1024).alias("place")
    if is_long:
        mentions = frame.select(cells.cast("string").alias("item"), place)
        is_blank = sql.greatest(sql.lit(False), *(key.isNull() | (sql.trim(key.cast("string")) == "") for key in keys))
        rows = (
            frame.groupBy(*keys).agg(sql.collect_set(cells).alias("_items")).select("_items", is_blank.alias("blank"))
        )
    else:
        rows = frame.select(sql.array_distinct(sql.array_compact(cells)).alias("_items"), sql.lit(False).alias("blank"))
        mentions = frame.select(place, cells.alias("cells")).select("place", sql.posexplode("cells"))
        mentions = mentions.selectExpr("string(col) AS item", "place + least(pos, 1023) AS place")
    rows = rows.selectExpr("array_remove(coalesce(CAST(_items AS array<string>), array()), '') AS items", "blank")
    rows = rows.persist(StorageLevel.DISK_ONLY)
    # Each object also counts for the item NULL, which so gets the totals.
    counts = rows.selectExpr("explode(array_append(items, NULL)) AS item", "1 AS n", "size(items) AS size", "blank")
    both = counts.unionByName(mentions.where("item <> ''"), allowMissingColumns=True).groupBy("item")
    totals = both.agg(
        *map(sql.expr, ("sum(n) AS n", "min(place) AS place", "max(size) AS size", "max(blank) AS blank"))
    )
    try:
        found = acted(frame.sparkSession.sparkContext, totals.toArrow, limits.check).sort_by("place")
        attributes, of_all = (
            found.filter(pc.is_valid(found["item"])),
            found.filter(pc.is_null(found["item"])).to_pylist(),
        )
        names = attributes["item"].combine_chunks().cast(pa.large_string())
        if not len(names) or of_all[0]["blank"] or len(name_codes(names, "An item")[0]) < len(names):
            raise _NotServed("it has no item, or a blank id or item")
        if dict(frame.dtypes)[item] == "string" and called(item) & Called.LIST and of_all[0]["size"] == 1:
            raise _NotServed(f"the cells of {item!r} may spell lists")
        if of_all[0]["n"] >= 1 << 31:
            raise StoreError(
                f"The source has {of_all[0]['n']:,} objects, and the limit is 2^31 - 1. Mine some of them."
            )
    except BaseException as error:
        release(rows)
        if isinstance(error, DuckmineError) and not isinstance(error, OutOfTime | StoreError):
            raise _NotServed(f"counting on Spark failed ({str(error).rstrip('.')})") from error
        raise
    layout, supports = "long" if is_long else "baskets", to_numpy(attributes["n"])
    details = {"origin": "Spark", "layout": layout, "notes": [f"Read as {layout}, on Spark."], "options": dict(given)}
    record = DatasetRecord(
        f"dataset_{uuid.uuid4().hex}", None, of_all[0]["n"], len(names), int(supports.sum()), details
    )
    labels = [] if is_long else [name for name in frame.columns if name != item]
    return SpreadContext(home, record).holding(rows, names.cast(pa.string()), supports, of_all[0]["size"], labels, load)


def _columns(types: Mapping[str, str], given: Mapping[str, Any]) -> tuple[list[str], str, bool]:
    """The id columns, the item column, and whether the table is long. Otherwise a row has a list of items."""
    ids, items = ([*value] if isinstance(value, list | tuple) else [value] for value in map(given.get, ("id", "item")))
    item = next(iter(types)) if len(types) == 1 and not given else items[0] if len(items) == 1 else None
    if isinstance(item, str) and item not in ids:
        if ids and all(isinstance(name, str) and types.get(name) in _NAME_TYPES for name in [*ids, item]):
            return list(map(str, ids)), item, True
        if ids == [None] and types.get(item) in [f"array<{kind}>" for kind in _NAME_TYPES]:
            return [], item, False
    raise _NotServed("Spark takes only --id and --item columns of texts or integers, or an --item column of lists")
