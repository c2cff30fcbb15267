"""A result of rules, and the query that makes one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pyarrow as pa

from duckmine.api.rows import Rows
from duckmine.context.context import Context
from duckmine.context.patterns import Decoder
from duckmine.errors import InputError, ResourceError
from duckmine.mining.answer import Answer
from duckmine.mining.refusal import Destination
from duckmine.mining.rules.miner import RuleAnswer
from duckmine.mining.rules.request import Request
from duckmine.mining.search import Searcher
from duckmine.results.rule_table import RuleTable
from duckmine.results.rules import RuleBatch, rule_stream
from duckmine.store.catalog import Catalog

# Going through more than this takes many minutes, whatever room there is for the answer.
_MOST_RULES = 1e9
_MOST_CLOSED_SETS = 5e7


class Rules(Rows[RuleBatch]):
    """The rules that `Dataset.rules` found, numbered from 1 by `rule_id`."""

    _TYPE = "rules"

    @staticmethod
    def _new_table(catalog: Catalog, dataset: Context, result_id: str, details: Mapping[str, Any]) -> RuleTable:
        return RuleTable(catalog, dataset, result_id)

    @staticmethod
    def _decode(dataset: Decoder, batches: Iterable[RuleBatch], objects: bool) -> pa.RecordBatchReader:
        return rule_stream(dataset, batches, objects)


def rule_defaults(request: Request, options: Mapping[str, Any]) -> dict[str, Any]:
    """The query options, with the defaults that are particular to rules."""
    given = {name: value for name, value in options.items() if value is not None}
    if "max_overlap" in given:
        raise InputError("--max-overlap thins out patterns. For rules, use --drop-redundant or --basis.")
    if request.basis is None:
        return {"kind": "all", **given}
    if given.get("kind", "closed") != "closed":
        raise InputError("A basis is made from the closed sets, so --kind cannot apply. Drop one of the two.")
    return {"min_support": 0, **given} if request.basis == "canonical" else given


class RuleMining(Answer[RuleBatch]):
    def __init__(self, run: Searcher, request: Request) -> None:
        super().__init__(run, lambda own, formula: RuleAnswer(own, formula, request), "rules", request.described())
        self._is_canonical = request.basis == "canonical"

    def check(self, room: Destination | None) -> None:
        query = self.query
        if query.top is None and not self._is_canonical:
            # A rule has a second list and two more counts than a pattern.
            super().check(room and replace(room, row_bytes=2 * room.row_bytes))
        if self.miner is None or query.limit is not None or query.timeout is not None:
            return
        if (forecast := self.miner.forecast()) is None:
            return
        if self._is_canonical and forecast.rows > _MOST_CLOSED_SETS:
            raise ResourceError(
                f"Finding the canonical basis means visiting about {forecast.rows:.2g} closed sets. Try a higher "
                "--min-support; fewer attributes, with --keep-attributes; or --timeout SECONDS to start anyway."
            )
        if (room or query.top) and forecast.rows > _MOST_RULES:
            raise ResourceError(
                f"There are about {forecast.rows:.2g} rules to go through. Try a higher --min-support or "
                '--min-confidence; --where "size <= 4"; --basis nonredundant; or --timeout SECONDS to start anyway.'
            )
