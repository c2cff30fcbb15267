"""The arrays and constants that Python and the kernels share. Inside a kernel each array is a bare pointer."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

# Kernels take every constant from this module, where the cache's key sees its value.
from duckmine.plan.predicate import ABSOLUTE_SLACK as ABSOLUTE_SLACK
from duckmine.plan.predicate import LARGEST as LARGEST
from duckmine.plan.predicate import RELATIVE_SLACK as RELATIVE_SLACK

# An array of any type. In a kernel's signature, an array names its type instead.
Memory = Any
Int64s = Annotated[Any, "int64"]
Int32s = Annotated[Any, "int32"]
Float64s = Annotated[Any, "float64"]
Bytes = Annotated[Any, "uint8"]
Bools = Annotated[Any, "boolean"]

NO_CHILD = 1 << 62
FAILED, LEAF, FERTILE = 0, 1, 2
NO, UNSURE, YES = 0, 1, 2
# In a view, a count below 0 says that the set is a mask of that many words, negated; otherwise it is a list.
# An entry of a list is `count << 32 | id`.
ID_BITS = (1 << 32) - 1


class Trail(NamedTuple):
    """Where a search stands. The arrays have an entry for each depth."""

    registers: Int64s
    totals: Float64s
    # A frame's children are those from its cursor up to its end.
    cursors: Int64s
    ends: Int64s
    # The paths of the first node to visit, and of the first not to.
    start: Int64s
    stop: Int64s
    # With `effort` above 0 only about that many nodes of each depth are visited, each with a weight.
    effort: float
    weights: Float64s
    expected: Float64s
    seen: Float64s
    credit: Float64s
    # Entry k counts the nodes that each stand for 2 ** k itemsets.
    doublings: Float64s
    doubling: bool
    counting: bool
    closed: bool


# Registers. REPLAYED frames lead to the start path, and the frame at BORDER leads to the stop path.
DEPTH, REPLAYED, BORDER, STOP_LENGTH, ROOM, SPARE_DEPTH, SPARE_CHILD, ROWS, REGISTERS = range(9)
# Totals, each weighted.
WORK, VISITED, CUT, COUNTED, SIZES, SIZED, TOTALS = range(7)


class Checks(NamedTuple):
    """A program as tables. Tally t has the terms from `offsets[t]` up to the next offset.

    On a mask, a term is a word number, some of its bits and the value of each. On a list, term i is the value of
    member i. `low` and `high` have a slot for each tally, then the constants 1 and 0.
    """

    active: bool
    tallies: int
    # These two only say how much work measuring is.
    mask_terms: int
    list_tallies: int
    kinds: Int64s
    offsets: Int64s
    term_words: Int64s
    term_bits: Int64s
    term_values: Float64s
    # The least that one more element adds to each tally, and the most that the tally can be.
    least: Float64s
    most: Float64s
    low: Float64s
    high: Float64s
    first_test: int
    tests: Int64s
    minimums: Float64s
    steps: Int64s
    constants: Float64s
    stack: Float64s
    decisive: bool


# The bits of a tally's kind.
ON_TRANSACTIONS, IS_MAXIMUM = 1, 2
# A test is TEST_LENGTH numbers: its type, where to go if it holds and if it fails, and four operands.
# A threshold's operands are the slots of its factors. A sign's are its steps and what holds below and above 0.
TEST_LENGTH = 7
THRESHOLD, SIGN = 0, 1
ACCEPT, REJECT = -1, -2
# A step is a slot to push, or one of these.
CONSTANT, ADD, SUBTRACT, MULTIPLY, DIVIDE = -1, -2, -3, -4, -5


class Sink(NamedTuple):
    """Where patterns are written, as ascending original ids of one side."""

    lists_transactions: bool
    # The original ids behind each member of the listed side.
    group_offsets: Int64s
    group_ids: Int32s
    grouped: bool
    # How many ids stand behind each member of the other side, where they are not all one.
    other_sizes: Int64s
    other_grouped: bool
    phantom: int
    offsets: Int64s
    ids: Int32s
    others: Int32s
    unsure: Bytes
    most_rows: int
    most_ids: int
    # All 0 between patterns.
    bitmap: Int64s
    bitmap_words: int


class FilterState(NamedTuple):
    """`pool` has the frames, then columns of length `stride`. A transaction of a frame is one row of them."""

    width: tuple[int, ...]
    pool: Int64s
    masks: int
    deliverable: int
    ids: int
    stride: int
    # For each element, the mask of it and all later ones.
    onward: Int64s
    counted: Int64s
    counts_all: bool
    minimum: int


# A filter frame: these fields, then the closed, the allowed and the children as masks.
FIRST_ROW, ROW_COUNT, TESTED_COLUMN, FILTER_FIELDS = range(4)


class ListState(NamedTuple):
    """For intersect and deliver. `pool` starts with the elements of the path and room for a view of transactions."""

    # Empty where the number of words is not fixed at compile time.
    width: tuple[int, ...]
    pool: Int64s
    frames: Int64s
    # Mask s has the words from s * words on, and is that of element `elements[s]`.
    masks: Int64s
    elements: Int64s
    word_weights: Int64s
    weighted: bool
    minimum: int
    barred: int
    # Root r has the entries from roots[r] up to roots[r + 1]; with `targets`, only sets of that count are answers.
    roots: Int64s
    targets: Int64s
    regenerating: bool
    # Whether an element that every transaction has joins the set; and whether an earlier one then fails the node.
    absorbs: bool
    closed: bool
    kind: int
    # For each transaction, the root's entries that it has, as `index_words` words; 0 for no index.
    index: Int64s
    index_words: int
    element_count: int
    views_transactions: bool
    transaction_view: int
    # deliver: a number for each element, all 0 between calls; the transaction behind each bit; the room for masks.
    scratch: Int64s
    bit_transactions: Int64s
    most_mask_words: int
    most_bits: int


ANY_KIND, MAXIMAL, GENERATORS = range(3)
# A list frame. Its entries are the candidates from FIRST to SPLIT, the last of which is child 0, and then those
# passed over, up to LAST. LATER, EARLIER and EARLIER_END are what it inherits in its parent's list.
FIRST, SPLIT, LAST, TOP, SIZE, COUNT, TARGET, ANSWER, EXTENT, WORDS, LATER, LATER_END, EARLIER, EARLIER_END = range(14)
# With WORDS at 0, the frame's transactions are rows, and it has no masks.
ROWS_AT, ROWS_END, DELIVERED, VOLUME, READY, FRAME = range(14, 20)
# A row is `weight << 32 | transaction`, its length, and its elements in falling order.
ROW_HEAD = 2


class CoverBuffers(NamedTuple):
    """The working memory of `find_covers`, for one set at a time."""

    # For each depth of the prefix tree: the node's run of rows, its next child's row, and the next member to try.
    first: Int64s
    stop: Int64s
    child: Int64s
    position: Int64s
    # For each member of the set, a flag for each cover found so far: whether the cover lacks the member.
    lacks: Bytes
    # For each cover: the last member that it lacks, and how many members of the current prefix it lacks.
    last_lacked: Int64s
    lacked: Int32s
