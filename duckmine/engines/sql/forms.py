"""For each search method: the constant tables, the first nodes, and the fragments of its round statement.

Words are BIGINT columns `<name>_0`, `<name>_1`, and so on. Tally k is `now_k` on a node's own sets and `far_k`
at the other end of its bounds. The root is the only child, by the made-up element −1, of the first nodes.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from duckmine.engines.interface import Job
from duckmine.engines.sql.predicates import UNSURE, MaskTable, added, double, possible, verdict
from duckmine.planner.program import Tally
from duckmine.sets import IdLists, count_bits, pack_flags, pack_pairs
from duckmine.sides import Masks, Side
from duckmine.store.arrow import from_numpy, id_lists, list_array, to_numpy
from duckmine.store.sqltext import statement

_MOST_WORDS = 160


def _table(columns: Mapping[str, NDArray[Any] | IdLists]) -> pa.Table:
    return pa.table({k: list_array(v) if isinstance(v, IdLists) else from_numpy(v) for k, v in columns.items()})


def _word_columns(name: str, masks: Masks) -> dict[str, NDArray[Any]]:
    return {f"{name}_{word}": bits.view(np.int64) for word, bits in enumerate(np.ascontiguousarray(masks.T))}


def _more(columns: Iterable[str]) -> str:
    return "".join(f", {column}" for column in columns)


def _fold(tally: Tally, value: str, condition: str | None = None) -> str:
    """The aggregate that gives a tally over rows."""
    values = f"CASE WHEN {condition} THEN {value} END" if condition else value
    return f"{'max' if tally.is_maximum else 'sum'}({values})"


def _joined(tally: Tally, *values: str) -> str:
    """A tally over disjoint sets, any of which may be NULL for empty."""
    if tally.is_maximum:
        return f"greatest({', '.join(values)}, {double(tally.empty)})"
    return f"({' + '.join(f'coalesce({value}, 0)' for value in values)})"


class Form(ABC):
    # Seconds for each unit of a node's `work`.
    unit_seconds: float
    accepted = True

    def __init__(self, job: Job) -> None:
        self.job = job
        self.layout = job.layout
        self.program = job.layout.program
        tallies = list(enumerate(self.program.tallies))
        self.on_elements = {k: tally for k, tally in tallies if tally.side is self.layout.side}
        self.on_carriers = {k: tally for k, tally in tallies if tally.side is not self.layout.side}

    @abstractmethod
    def constants(self) -> dict[str, pa.Table]:
        """The tables that every round reads, by their fragment names."""

    @abstractmethod
    def first_nodes(self) -> pa.Table: ...

    @abstractmethod
    def fragments(self, tables: Mapping[str, str], root: bool) -> dict[str, object]: ...

    def members(self, rows: pa.Table) -> tuple[Side, IdLists, NDArray[Any]]:
        """The patterns in some output rows: a side, their original ids on it, and their counts on the other."""
        carried = to_numpy(rows["carried"]) - self.layout.phantom
        return self.layout.side, id_lists(rows["members"]).expand(self.layout.elements), carried

    def round(self, tables: Mapping[str, str], nodes: str, root: bool, sampled: str = "true") -> str:
        def bounds(k: int) -> tuple[str, str]:
            return (f"now_{k}", f"far_{k}") if k in self.on_elements else (f"far_{k}", f"now_{k}")

        common = {
            "nodes": nodes,
            "sampled": sampled,
            "barred": self.layout.barred,
            "verdict": verdict(self.program, lambda k: f"now_{k}"),
            "viable": possible(self.program.check, bounds),
        }
        return statement(f"search/{self.layout.method}", **{**common, **tables, **self.fragments(tables, root)})

    def words(self, pattern: str) -> list[str]:
        return [pattern.replace("#", str(word)) for word in range(self.layout.words)]

    def bits(self, pattern: str) -> str:
        return added(self.words(f"bit_count({pattern})::INTEGER"))


class FilterForm(Form):
    unit_seconds = 5e-8

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.masks = MaskTable(self.on_elements, self.layout.words)
        self.accepted = self.masks.usable
        self.by_carriers = self.layout.side is Side.OBJECTS and job.extent_bits is None

    def constants(self) -> dict[str, pa.Table]:
        layout, count = self.layout, len(self.layout.elements)
        rows = IdLists.from_masks(layout.masks)
        own = pack_pairs(np.arange(count), np.arange(count), count, count)
        onward = np.bitwise_or.accumulate(own[::-1], axis=0)[::-1]

        def occurrences(carriers: NDArray[Any], elements: NDArray[Any], bit: Masks, rest: Masks) -> pa.Table:
            return _table(
                {"carrier": carriers, "element": elements}
                | {"multiplicity": layout.carriers.lengths.astype(np.int32)[carriers]}
                | _word_columns("mask", layout.masks[carriers])
                | _word_columns("bit", bit)
                | _word_columns("onward", rest)
                | {f"value_{k}": tally.values[carriers] for k, tally in self.on_carriers.items()}
            )

        every = np.arange(len(layout.carriers), dtype=np.int32)
        anything = np.tile(layout.live, (len(every), 1))
        return {
            "occurrences": occurrences(rows.owners, rows.ids, own[rows.ids], onward[rows.ids]),
            "roots": occurrences(every, np.full(len(every), -1, np.int32), anything, anything),
            "masks": self.masks.table(),
        }

    def first_nodes(self) -> pa.Table:
        allowed = pack_flags(np.arange(len(self.layout.elements)) >= self.layout.barred)[None]
        carriers = IdLists.of([np.arange(len(self.layout.carriers))])
        return _table({"carriers": carriers} | _word_columns("closed", allowed & 0) | _word_columns("allowed", allowed))

    def _reaches_floor(self, pattern: str) -> str:
        counted = self.layout.counted.view(np.int64).tolist()
        terms = [
            f"bit_count({bits} & '{mask}'::BIGINT)::INTEGER"
            for bits, mask in zip(self.words(pattern), counted, strict=True)
        ]
        return f"{added(terms)} >= {self.layout.minimum}"

    def fragments(self, tables: Mapping[str, str], root: bool) -> dict[str, object]:
        has_all = " AND ".join(self.words("(reach_# & ~mask_#) = 0"))
        carrier_tallies = [
            f"{_joined(tally, _fold(tally, f'value_{k}', condition))} AS {end}_{k}"
            for k, tally in self.on_carriers.items()
            for end, condition in (("now", None), ("far", has_all))
        ]
        element_tallies = [
            f"{self.masks.weighed(k, self.words(bits))} AS {end}_{k}"
            for k in self.on_elements
            for end, bits in (("now", "closed_#"), ("far", "allowed_#"))
        ]
        lowest_listed = UNSURE if self.job.counting else UNSURE + 1
        return {
            "occurrences": tables["roots" if root else "occurrences"],
            "reach": ", ".join(self.words("allowed_# & (closed_# | onward_#) AS reach_#")),
            "is_candidate": "true" if root else f"({' | '.join(self.words('(bit_# & allowed_# & ~closed_#)'))}) <> 0",
            "reaches_floor": self._reaches_floor("mask_# & reach_#"),
            "closure": ", ".join(self.words("bit_and(mask_#) AS closed_#, bit_or(mask_# & reach_#) AS allowed_#")),
            "carrier_tallies": _more(carrier_tallies),
            "is_canonical": " AND ".join(self.words("(closed_# & ~allowed_#) = 0")),
            "candidates": self.bits("allowed_# & ~closed_#"),
            "element_tallies": _more(element_tallies),
            "meets_floor": self._reaches_floor("closed_#"),
            "state": ", ".join(self.words("closed_#, allowed_#")),
            "listed": f"verdict BETWEEN {UNSURE} AND {lowest_listed}" if self.by_carriers else "false",
            "row_length": max(1, self.layout.pairs // max(1, len(self.layout.carriers.ids))),
        }

    def members(self, rows: pa.Table) -> tuple[Side, IdLists, NDArray[Any]]:
        closed = np.stack([to_numpy(rows[word]) for word in self.words("closed_#")], axis=1).view(np.uint64)
        if self.by_carriers:
            return Side.ITEMS, id_lists(rows["carriers"]).expand(self.layout.carriers), count_bits(closed)
        return (
            self.layout.side,
            IdLists.from_masks(closed).expand(self.layout.elements),
            to_numpy(rows["carried"]),
        )


class IntersectForm(Form):
    unit_seconds = 1e-8

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.masks = MaskTable(self.on_carriers, self.layout.words)
        self.accepted = self.masks.usable and self.layout.words <= _MOST_WORDS

    def constants(self) -> dict[str, pa.Table]:
        elements = _table(
            {"element": np.arange(-1, len(self.layout.elements), dtype=np.int32)}
            | _word_columns("mask", np.vstack([self.layout.live, self.layout.masks]))
            | {f"value_{k}": np.r_[tally.empty, tally.values] for k, tally in self.on_elements.items()}
        )
        return {"elements": elements, "masks": self.masks.table()}

    def first_nodes(self) -> pa.Table:
        classes = self.job.classes
        lists = classes.elements if classes else IdLists.of([np.arange(len(self.layout.elements))])
        count = len(lists)
        return _table(
            {"members": IdLists.from_lengths(np.zeros(count, np.int64), lists.ids[:0])}
            | {"others": IdLists.from_lengths(lists.lengths + 1, np.insert(lists.ids, lists.offsets[:-1], -1))}
            | _word_columns("extent", np.tile(self.layout.live, (count, 1)))
            | {f"before_{k}": np.full(count, tally.empty) for k, tally in self.on_elements.items()}
            | ({"target": classes.support + self.layout.phantom} if classes else {})
        )

    def _weight(self, pattern: str) -> str:
        weighted = zip(self.layout.word_weights.tolist(), self.words(f"bit_count({pattern})"), strict=True)
        return added([f"{bits}::INTEGER" if w == 1 else f"{w} * {bits}::BIGINT" for w, bits in weighted if w])

    def _expandable(self) -> str:
        """Whether a proper superset can pass, judged before the child's list is built."""

        def bounds(k: int) -> tuple[str, str]:
            tally = self.program.tallies[k]
            if k in self.on_carriers:
                return double(tally.empty), f"now_{k}"
            least = double(float(tally.values.min(initial=np.inf)))
            most = tally.values.max(initial=-np.inf) if tally.is_maximum else tally.values.sum()
            return _joined(tally, f"before_{k}", f"value_{k}", least), double(float(most))

        return "true" if self.layout.closed else possible(self.program.check, bounds)

    def fragments(self, tables: Mapping[str, str], root: bool) -> dict[str, object]:
        regenerating = self.job.classes is not None
        needs_far_end = regenerating or bool(self.on_carriers)
        later = f"other > element AND other >= {self.layout.barred}"
        far_end = self.words("(children.mask_# & coalesce(common_#, -1))")
        aggregates = self.words(f"bit_and(CASE WHEN {later} THEN mask_# END) AS common_#") * needs_far_end
        tallies = [f"{self.masks.weighed(k, far_end)} AS far_{k}" for k in self.on_carriers]
        for k, tally in self.on_elements.items():
            aggregates.append(f"{_fold(tally, f'value_{k}', 'covers')} AS gained_{k}")
            aggregates.append(f"{_fold(tally, f'value_{k}', later)} AS reachable_{k}")
            tallies.append(f"{_joined(tally, f'before_{k}', f'value_{k}', f'gained_{k}')} AS now_{k}")
            tallies.append(f"{_joined(tally, f'before_{k}', f'value_{k}', f'reachable_{k}')} AS far_{k}")
        if regenerating:
            tallies.append(f"{added([f'bit_count({word})::INTEGER' for word in far_end])} <= target AS reaches_class")
        target = ["target"] * regenerating
        covers = " AND ".join(self.words("(child.mask_# & ~other.mask_#) = 0"))
        return {
            "narrowed_masks": ", ".join(self.words("extent_# & mask_# AS mask_#")),
            "element_values": _more(f"value_{k}" for k in self.on_elements),
            "inherited": _more([*(f"before_{k}" for k in self.on_elements), *target]),
            "carrier_tallies": _more(
                f"{self.masks.weighed(k, self.words('mask_#'))} AS now_{k}" for k in self.on_carriers
            ),
            "expandable": self._expandable(),
            "covers": f"({covers})" if self.layout.closed else "false",
            "other_values": _more(
                [*(f"other.value_{k}" for k in self.on_elements), *self.words("other.mask_#") * needs_far_end]
            ),
            "is_other": f"other.element {'<>' if self.layout.closed else '>'} child.element",
            "reaches_floor": f"{self._weight('child.mask_# & other.mask_#')} >= {self.layout.minimum}",
            "root_floor": f"{self._weight('mask_#')} >= {self.layout.minimum}" if root else "true",
            "aggregates": _more(aggregates),
            "carried": self.bits("children.mask_#"),
            "tallies": _more(tallies),
            "in_class": "carried = target" if regenerating else "true",
            "reaches_class": "reaches_class" if regenerating else "true",
            "state": ", ".join(
                [
                    *self.words("mask_# AS extent_#"),
                    *(f"now_{k} AS before_{k}" for k in self.on_elements),
                    *target,
                ]
            ),
            "listed": "false" if self.job.counting and self.program.decisive else "true",
            "pair_cost": 1 + self.layout.words // 2,
        }


class DeliverForm(Form):
    unit_seconds = 3e-8

    def constants(self) -> dict[str, pa.Table]:
        rows = self.layout.rows
        carriers = np.arange(len(rows), dtype=np.int32)
        return {
            "incidence": _table({"carrier": rows.owners, "element": rows.ids}),
            "carriers": _table(
                {"carrier": carriers, "row_length": rows.lengths.astype(np.int32)}
                | {f"value_{k}": tally.values for k, tally in self.on_carriers.items()}
            ),
            "elements": _table(
                {"element": np.arange(len(self.layout.elements), dtype=np.int32)}
                | {f"value_{k}": tally.values for k, tally in self.on_elements.items()}
            ),
        }

    def first_nodes(self) -> pa.Table:
        return _table(
            {"members": IdLists.of([[]]), "carriers": IdLists.of([np.arange(len(self.layout.rows))])}
            | {f"before_{k}": np.full(1, tally.empty) for k, tally in self.on_elements.items()}
        )

    def fragments(self, tables: Mapping[str, str], root: bool) -> dict[str, object]:
        closed = self.layout.closed
        aggregates, tallies = [], []
        for k, tally in self.on_elements.items():
            aggregates.append(f"{_fold(tally, f'value_{k}', 'covers')} AS gained_{k}")
            reachable = f"covers OR (other > counts.element AND other >= {self.layout.barred})"
            aggregates.append(f"{_fold(tally, f'value_{k}', reachable)} AS reachable_{k}")
            # A closure is counted afresh; an itemset that is not closed adds to its parent's.
            before = [] if closed else [f"before_{k}"]
            tallies.append(f"{_joined(tally, *before, f'gained_{k}')} AS now_{k}")
            tallies.append(f"{_joined(tally, *before, f'reachable_{k}')} AS far_{k}")
        return {
            "occurrences": f"(SELECT carrier, -1 AS element FROM {tables['carriers']})"
            if root
            else tables["incidence"],
            "carrier_tallies": _more(
                f"{_fold(tally, f'value_{k}')} AS now_{k}, {double(tally.empty)} AS far_{k}"
                for k, tally in self.on_carriers.items()
            ),
            "minimum": self.layout.minimum,
            "is_new": "count(*) < inherited" if closed and not root else "true",
            "covers": "count(*) = carried" if closed else "incidence.element = child.element",
            "is_other": "true" if closed else "incidence.element >= child.element",
            "aggregates": _more(aggregates),
            "members": "coalesce(gained, [])" if closed else "list_concat(nodes.members, gained)",
            "element_tallies": _more(tallies),
            "state": _more(f"now_{k} AS before_{k}" for k in self.on_elements),
        }


def form_for(job: Job) -> Form:
    return {"filter": FilterForm, "intersect": IntersectForm, "deliver": DeliverForm}[job.layout.method](job)
