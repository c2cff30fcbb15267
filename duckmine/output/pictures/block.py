"""The one pattern or module that a picture shows, with its objects."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from duckmine.context.patterns import Patterns
from duckmine.output.classes import peers
from duckmine.results.rows import ResultRows
from duckmine.sides import Ids


@dataclass(frozen=True)
class Block:
    """One row of a result. `others` are the objects that lack it, in its segment if it has one."""

    row: Patterns
    noun: str
    title: str
    items: Ids
    objects: Ids
    others: Ids

    @classmethod
    def of(cls, result: ResultRows, pattern_id: int) -> Block:
        dataset, row = result.dataset, result.pattern(pattern_id)
        noun = "pattern" if result.noise is None else "module"
        title = f"{noun.capitalize()} {pattern_id}" + f" of {result.name}" * bool(result.name)
        everyone, objects = peers(dataset, row), row.object_ids(dataset).ids
        if row.segments:
            title += f", where {result.summary['query']['per']} is {row.segments.names[0].as_py()}"
        return cls(row, noun, title, row.item_ids(dataset).ids, objects, np.setdiff1d(everyone, objects))
