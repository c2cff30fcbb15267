"""Collect the attributes that columns give, block by block, and put them in the source's order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError, nearest_names, some_names
from duckmine.readers import limits
from duckmine.readers.arrays import Floats, Positions, encode, joined, take, texts
from duckmine.readers.discretize.cut_points import find_cuts
from duckmine.readers.discretize.cuts import Cut, NumberTests, cuts_of_table, cuts_table, in_place_of
from duckmine.readers.discretize.rules import Rule
from duckmine.readers.discretize.supervised import classes_of
from duckmine.readers.job import Job
from duckmine.readers.relation import check_names, distinct_pairs, relation
from duckmine.readers.tables.selection import find_columns
from duckmine.store.arrow import from_numpy, whole
from duckmine.store.source_data import UNKNOWN_SCHEMA, SourceData

_TESTS_AT_ONCE = 1 << 22
_FEW_BOUNDS = 20


class Attributes:
    """The attributes of the columns called `names`, which are known by their position in that list."""

    def __init__(self, names: Sequence[str], origin: str, job: Job) -> None:
        self.names, self.origin, self.job = names, origin, job
        self.general_rule: Rule | None = None
        self.own_rules: dict[int, Rule] = {}
        self.stored: dict[int, list[Cut]] | None = None
        self._cuts: list[pa.Table] = []
        self._listed: list[Cut] = []
        self._cut_count = self._pair_count = 0
        self._columns: list[Positions] = []
        # These grow in place, so that no pair is held twice.
        self._cut_ids, self._object_ids = bytearray(), bytearray()
        self._unknown_columns: list[Positions] = []
        self._unknown_objects: list[Positions] = []
        if job.cuts is not None and job.cuts.num_rows:
            self.stored = self._stored_by_column(job.cuts)
        if job.finds_cuts():
            self._assign(job.options.discretize)

    def _assign(self, rules: Sequence[Rule]) -> None:
        positions = {name: position for position, name in enumerate(self.names)}
        # A rule for a column by name beats any pattern; among patterns, the first wins.
        for rule in sorted(rules, key=lambda rule: rule.columns not in positions):
            if rule.columns is None:
                self.general_rule = rule
            elif rule.columns in positions:
                self.own_rules[positions[rule.columns]] = rule
            else:
                mined = f"the mined part of {self.origin}"
                for column in find_columns(self.names, [rule.columns], "--discretize", mined):
                    self.own_rules.setdefault(column, rule)

    def _stored_by_column(self, table: pa.Table) -> dict[int, list[Cut]]:
        positions = {name: position for position, name in enumerate(self.names)}
        cuts = cuts_of_table(table)
        absent = list(dict.fromkeys(cut.source_column for cut in cuts if cut.source_column not in positions))
        cuts = [cut for cut in cuts if cut.source_column in positions]
        # Where columns are known only by their place, one that is left out shifts the others.
        may_lack = self.job.cohort and not _are_numbered(self.names)
        if absent and not (may_lack and cuts):
            fix = "It has none of the mined columns: check their names." if may_lack else "Add it, even if empty."
            raise InputError(
                f"{self.origin} lacks the column {some_names(absent, 3)}, which the stored cut points need. "
                f"{fix}{nearest_names(absent[0], self.names)}"
            )
        stored: dict[int, list[Cut]] = {}
        for cut in cuts:
            stored.setdefault(positions[cut.source_column], []).append(cut)
        if self.job.growing and (unmined := [name for name, at in positions.items() if at not in stored]):
            self.job.notes.append(
                f"Not mined, since the dataset has no attribute from there: {some_names(unmined)}. To mine such a "
                "column, load all the data again with --replace."
            )
        return stored

    def rule_of(self, column: int) -> Rule | None:
        return self.own_rules.get(column, self.general_rule)

    def cuts_for(
        self, rule: Rule | None, columns: Sequence[int], values: Floats, yes: str | None = None
    ) -> list[list[Cut]]:
        """The cuts of numeric columns; with no rule, those of 0/1 columns, which may write `yes` for 1."""
        if self.stored is not None and rule is None:
            return [self.stored[column] for column in columns]
        names = [self.names[column] for column in columns]
        if rule is None:
            return [[Cut(name, name, None, "true", yes and yes.upper())] for name in names]
        fitted = self.job.fitted_on is not None and rule.depends_on_data
        found = find_cuts(rule, names, values[:, self.job.fitted_on] if fitted else values, self._classes)
        if self.stored is None:
            return found
        return [in_place_of(self.stored[column], cuts) for column, cuts in zip(columns, found, strict=True)]

    def _classes(self, column: str) -> Positions | None:
        return None if self.job.objects is None else classes_of(self.job.objects, column, self.job.fitted_on)

    def add_numbers(self, rule: Rule | None, columns: Sequence[int], values: Floats, yes: str | None = None) -> None:
        """Add columns whose cells are the rows of `values`."""
        if wanted := self.job.numbers:
            named = zip(map(self.names.__getitem__, columns), values, strict=True)
            wanted.update({name: cells.copy() for name, cells in named if name in wanted})
        by_column = self.cuts_for(rule, columns, values, yes)
        for row, cuts in enumerate(by_column):
            if ranges := [cut for cut in cuts if cut.is_of_ranges]:
                by_column[row] = [cut for cut in cuts if not cut.is_of_ranges]
                self._add_ranges(ranges, columns[row], values[row])
        rows = np.repeat(np.arange(len(columns)), [len(cuts) for cuts in by_column])
        cuts = [cut for cuts in by_column for cut in cuts]
        step = max(1, _TESTS_AT_ONCE // max(1, values.shape[1]))
        for start in range(0, len(cuts), step):
            some, their_rows = cuts[start : start + step], rows[start : start + step]
            passed = NumberTests(some).passes(values[their_rows], np.arange(len(some))[:, None])
            self.add(some, np.array(columns)[their_rows], *np.nonzero(passed))

    def _add_ranges(self, cuts: list[Cut], column: int, values: Floats) -> None:
        """A cell gives only the tightest bound that it meets on either side. The looser ones are implied."""
        known = ~np.isnan(values)
        below, above = (
            sorted((cut for cut in cuts if getattr(cut, side) is not None), key=attrgetter(side))
            for side in ("high", "low")
        )
        for some, bounds, shift in ((below, [cut.high for cut in below], 0), (above, [cut.low for cut in above], 1)):
            tightest = _bounds_reached(np.array(bounds, float), values) - shift
            objects = np.flatnonzero(known & (tightest >= 0) & (tightest < len(some)))
            self.add(some, np.full(len(some), column), tightest[objects], objects)

    def add(self, cuts: Sequence[Cut] | pa.Table, columns: Positions, passed: Positions, objects: Positions) -> None:
        """Add cuts with the column of each, and the pairs of a position in `cuts` and an object."""
        self._cut_ids += np.add(passed, self._cut_count, dtype=np.int32).data
        self._object_ids += objects.astype(np.int32).data
        self._pair_count += len(objects)
        limits.check_pairs(self.origin, self._pair_count)
        self._cut_count += len(cuts)
        if isinstance(cuts, pa.Table):
            self._cuts += [cuts_table(self._listed), cuts]
            self._listed = []
        else:
            self._listed += cuts
        self._columns.append(columns)

    def add_unknown(self, columns: Positions, objects: Positions) -> None:
        """Add cells that were not measured."""
        self._unknown_columns.append(columns)
        self._unknown_objects.append(objects)

    def finish(self, layout: str, objects: pa.Array) -> tuple[SourceData, Positions]:
        """The relation, and the column that each of its attributes comes from."""
        columns = ranks = joined(self._columns)
        if self.stored is not None:
            places = {column: place for place, column in enumerate(self.stored)}
            ranks = np.array([places[column] for column in columns.tolist()], np.int32)
        order = np.argsort(ranks, kind="stable")
        cuts = take(pa.concat_tables([*self._cuts, cuts_table(self._listed)]), order)
        names, columns = whole(cuts["attribute"]), columns[order]
        attribute_ids, object_ids = (np.frombuffer(ids, np.int32) for ids in (self._cut_ids, self._object_ids))
        new_ids = np.argsort(order).astype(np.int32)
        for part in np.array_split(attribute_ids, 1 + (len(attribute_ids) >> 18)):
            part[:] = new_ids.take(part)
        if self.stored is not None and len(pc.unique(names)) < len(names):
            # The items of a group have cuts of the same name.
            names, codes = encode(names)
            attribute_ids, object_ids = distinct_pairs(codes[attribute_ids], object_ids)
            columns = columns[np.unique(codes, return_index=True)[1]]
        check_names(names, "attribute", self.origin, "Two columns give it: rename one of them.")
        return replace(
            relation(layout, names, objects, attribute_ids, object_ids, cuts), unknown=self._unknown()
        ), columns

    def _unknown(self) -> pa.Table:
        columns, objects = joined(self._unknown_columns), joined(self._unknown_objects)
        mined = np.isin(columns, joined(self._columns))
        names = take(texts(self.names), columns[mined]).cast(pa.string())
        return pa.Table.from_arrays([names, from_numpy(objects[mined])], schema=UNKNOWN_SCHEMA)


def _bounds_reached(bounds: Floats, values: Floats) -> Positions:
    """With few bounds, comparing with each is several times faster than a search."""
    if len(bounds) > _FEW_BOUNDS:
        return np.searchsorted(bounds, values, "right")
    return (values >= bounds[:, None]).sum(axis=0, dtype=np.int8)  # type: ignore[no-any-return]


def _are_numbered(names: Sequence[str]) -> bool:
    return any(all(name == str(place) for place, name in enumerate(names, first)) for first in (0, 1))
