"""Loading a source: now, or when an answer first needs it."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

from duckmine.api.answer import Answer
from duckmine.context.context import Context
from duckmine.errors import InputError
from duckmine.mining.asking import checked
from duckmine.output.outlet import files_in_sql, files_of
from duckmine.query import Query
from duckmine.readers.options import PREDICATE_KEYWORDS, SOURCE_KEYWORDS, LoadOptions
from duckmine.results.store import Store


def loaded(
    store: Store, source: object, name: str | None, options: dict[str, Any], budget: Query, replace: bool, append: bool
) -> Context:
    if not append:
        dataset = store.load(source, name, replace, options, budget)
    elif name is None or replace:
        raise InputError("--append adds to a stored dataset. Give its name, and leave out --replace.")
    else:
        dataset = store.append(source, name, options, budget)
    store.sources[dataset.record.id] = _files_read(source, options)
    return dataset


def answer_on(
    store: Store, source: object, loading: dict[str, Any], question: str | None, options: dict[str, Any]
) -> Answer:
    """The source is loaded at most once for each demand, which says how little of a warehouse table will do."""
    asked, reads = checked(question, options, LoadOptions.KEYWORDS), _files_read(source, loading)

    @functools.cache
    def dataset(demand: object = None) -> Context:
        return loaded(store, demand or source, None, loading, asked.query, replace=False, append=False)

    if asked.query.engine != "spark":
        return Answer(store, asked, dataset, reads, asked.demand_on(source, options))
    from duckmine.engines.spark.source import left_on_spark

    on_spark = functools.cache(lambda: left_on_spark(source, loading, asked, dataset, store.temporary, store.progress))
    return Answer(store, asked, on_spark, reads)


def _files_read(source: object, options: dict[str, Any]) -> list[Path]:
    """Those of the source and its side tables, and those that SQL in the options names."""
    files = files_of(source, *map(options.get, SOURCE_KEYWORDS))
    for texts in map(options.get, (*PREDICATE_KEYWORDS, "value")):
        files += files_in_sql(*texts) if isinstance(texts, list | tuple) else files_in_sql(texts)
    return files
