"""The Plan: all that is decided about one search, as a value. Engines run it, and `explain` prints it.

A search enumerates sets of *elements*, the members of the searched side. The members of the other side are its
*transactions*: each is seen as the set of its elements, and a node of the search has those that hold all of its own.
Code that serves both sides uses these two words. There are four methods:

filter     few elements. Each transaction is a mask over them, and a child filters its parent's list of masks.
intersect  each element is a mask over the transactions, and a child intersects its parent's masks with its own.
deliver    sparse data. Each transaction is a list of elements, delivered to the children that it belongs to.
           Its lists can carry values, so it is the one that bounds a utility.
tabulate   short itemsets in tall data. One pass fills the contingency table of a few columns, and each itemset of
           those columns is a sum of its cells.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, Literal

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.requirements import Floor, requirements
from duckmine.constraints.transpose import Transposition, transpose
from duckmine.context.reduction import Reduction
from duckmine.plan.predicate import Members, Predicate, compile_predicate
from duckmine.sets import picked, uniform
from duckmine.sides import Flags, Side

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    # A plan for one dataset has a Reduction. One for any data has the rules for making it: see `unbound.py`.
    Reduced = TypeVar("Reduced", default=Reduction)
else:
    from typing import TypeVar

    Reduced = TypeVar("Reduced")

Method = Literal["filter", "intersect", "deliver", "tabulate"]
# Thirty years, in seconds. No probe needs to tell apart searches that take longer.
FOREVER = 1e9
# Intersect keeps a weighted floor exactly, with words of one weight each, up to this many distinct weights.
MOST_WEIGHT_CLASSES = 12
# A kernel keeps the weight of a mask in 31 bits.
_MOST_WEIGHT = (1 << 31) - 1


@dataclass(frozen=True)
class Route:
    """The side to search, and the method."""

    side: Side
    method: Method

    def __str__(self) -> str:
        return f"{self.side.noun}s by {self.method}"


@dataclass(frozen=True)
class Estimate:
    """A search's size, from random probes. `work` is in the engine's own units, and `seconds` is for one thread."""

    patterns: float
    nodes: float
    mean_size: float
    work: float
    seconds: float


@dataclass(frozen=True, eq=False)
class Plan(Generic[Reduced]):
    """A search for the sets of elements that have a transaction and no `barred` element, reach `floor` and pass
    `predicate`. Those three are `constraint`, as it is left on the reduced context, and go by that context's ids.
    No set has two elements that the reduction's `exclusions` keep apart.
    """

    reduction: Reduced
    # C for a search of the attributes, and tC with its g(E) tables for a search of the objects.
    constraint: Formula | Transposition
    method: Method
    barred: Flags
    # The one sum that the method tests in its innermost loop, on `floor_side`.
    floor: Floor
    predicate: Predicate
    # "maximal" or "generators", if the search passes over sets that cannot be of that kind.
    kind: str | None = None
    engine: str = ""
    estimate: Estimate | None = None
    reason: str = ""

    @property
    def side(self) -> Side:
        return Side.OBJECTS if isinstance(self.constraint, Transposition) else Side.ITEMS

    @property
    def route(self) -> Route:
        return Route(self.side, self.method)

    @property
    def floor_side(self) -> Side:
        return _floor_side(self.route)

    @property
    def closed(self: Plan) -> bool:
        return self.reduction.closed

    @property
    def admits_support_0(self: Plan) -> bool:
        """Whether itemsets that no object has are wanted. An engine then adds a transaction that has every element."""
        return not self.closed and not self.reduction.floors[Side.OBJECTS]

    @property
    def filter(self) -> Formula:
        """What remains to be tested, in exact arithmetic, on the patterns that the predicate is unsure of."""
        return self.predicate.undecided

    def __str__(self) -> str:
        return f"{self.engine} engine, {self.route}"


def plan_route(reduction: Reduction, route: Route, kind: str | None = None) -> Plan:
    """The plan that searches a reduced context by one route. It has no engine or estimate yet."""
    context, side, ids = reduction.context, route.side, reduction.ids
    constraint: Formula | Transposition = reduction.formula
    if side is Side.OBJECTS:
        constraint = transpose(reduction.formula, context, searched=reduction.kept[Side.OBJECTS])
    formula = constraint.formula if isinstance(constraint, Transposition) else constraint
    required = reduction.required if side is Side.ITEMS else {s: requirements(formula, s, context) for s in Side}
    floor, enforced = _innermost_floor(reduction, route, required[_floor_side(route)].floors)
    barred, members = required[side].barred[ids[side]], {}
    for each in Side:
        # The reduction left only what meets all required members, so each concept has those. An itemset need not.
        always = reduction.required[each].required[ids[each]] & (reduction.closed or each is Side.OBJECTS)
        members[each] = Members(ids[each], always, barred if each is side else np.zeros_like(always))
    rest = model.all_of(part for part in model.conjuncts(formula) if part not in enforced)
    return Plan(reduction, constraint, route.method, barred, floor, compile_predicate(rest, context, members), kind)


def _floor_side(route: Route) -> Side:
    return route.side if route.method == "filter" else route.side.other


def _innermost_floor(reduction: Reduction, route: Route, floors: list[Floor]) -> tuple[Floor, list[Formula | None]]:
    """The most selective floor that the method can test, or else a count; and the conjuncts which that settles."""
    side = _floor_side(route)
    # The largest weight of one member that the method can test.
    heaviest = {"filter": 1, "intersect": _MOST_WEIGHT // (reduction.count(side) + 1)}.get(route.method, 0)
    floors = [Floor(picked(floor.weights, reduction.ids[side]), floor.minimum, floor.atom) for floor in floors]
    counts = [floor for floor in floors if floor.is_count]
    fewest = max([reduction.fewest(side), *(floor.minimum for floor in counts)])
    best, settled = Floor(uniform(np.int64(1), reduction.count(side)), fewest), counts
    for floor in floors:
        is_usable = floor not in counts and 0 < floor.weights.max(initial=0) <= heaviest
        # The more selective floor asks for the larger share of its total weight.
        if is_usable and floor.minimum * int(best.weights.sum()) > best.minimum * int(floor.weights.sum()):
            best, settled = floor, []
            if len(np.unique(floor.weights)) <= MOST_WEIGHT_CLASSES:
                # A set that has some weight has a member.
                settled = [floor, *(count for count in counts if count.minimum == 1)]
    return best, [floor.atom for floor in settled]
