"""The arrays and constants that Python and the kernels share. docs/architecture.md draws them and defines the words."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

# Kernels take every constant from this module, where the cache's key sees its value.
from duckmine.plan.predicate import ABSOLUTE_SLACK as ABSOLUTE_SLACK
from duckmine.plan.predicate import LARGEST as LARGEST
from duckmine.plan.predicate import NO as NO
from duckmine.plan.predicate import RELATIVE_SLACK as RELATIVE_SLACK
from duckmine.plan.predicate import UNSURE as UNSURE
from duckmine.plan.predicate import YES as YES

# An array of any type. In a kernel's signature, an array names its type instead.
Memory = Any
Int64s = Annotated[Any, "int64"]
Int32s = Annotated[Any, "int32"]
Float64s = Annotated[Any, "float64"]
Bytes = Annotated[Any, "uint8"]
Bools = Annotated[Any, "boolean"]

NO_CHILD = 1 << 62
# The outcome of opening a child: it is too rare or found elsewhere; it has no candidates; it has some.
FAILED, LEAF, FERTILE = 0, 1, 2
# An entry of a list of elements is `count << 32 | id`, so that entries sort by count.
ID_BITS = (1 << 32) - 1


class Trail(NamedTuple):
    """Where a search stands between two calls of the kernel. From `cursors` to `credit`, arrays go by depth."""

    # Single numbers, at the places that are named below.
    registers: Int64s
    totals: Float64s
    # The children that a frame has yet to open have positions from its cursor up to its end.
    cursors: Int64s
    ends: Int64s
    # The paths of the first node to visit, and of the first not to.
    start: Int64s
    stop: Int64s
    # With `effort` above 0 only about that many nodes of each depth are visited, each with a weight.
    effort: float
    # The weight of the frame's node; the nodes that the depth should have, and has had; the sampler's remainder.
    weights: Float64s
    expected: Float64s
    seen: Float64s
    credit: Float64s
    # doublings[k] counts the answers that each stand for 2 ** k itemsets. Without `doubling`, k is 0.
    doublings: Float64s
    doubling: bool
    # Whether answers are only counted. Unsure ones are listed all the same.
    counting: bool
    closed: bool


# Places in `registers`:
# DEPTH        the frame whose children are being opened; -1 once the task is done
# REPLAYED     how many frames are opened only to reach the task's start; 0 once it is reached
# BORDER       the deepest frame on the path to the task's stop, or -1; STOP_LENGTH is that path's length
# ROOM         the length that the pool must have, where the kernel paused because it is too short
# SPARE_DEPTH  the frame nearest the root that has a child waiting, or -1; SPARE_CHILD is that child's position
# ROWS         how many patterns the last call wrote to the sink
DEPTH, REPLAYED, BORDER, STOP_LENGTH, ROOM, SPARE_DEPTH, SPARE_CHILD, ROWS, REGISTERS = range(9)
# Places in `totals`. In a probe each is weighted, and SIZES / SIZED is a pattern's mean size.
WORK, VISITED, CUT, COUNTED, SIZES, SIZED, TOTALS = range(7)


class Checks(NamedTuple):
    """The plan's predicate as tables. Tally t has the terms from `offsets[t]` up to the next offset.

    On a mask, a term is a word number, some of its bits and the value of each. On a list, term i is the value of
    member i. `low` and `high` have a slot for each tally, then the constants 1 and 0, then the utility.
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
    # Whether the tests are exact, so that no node is UNSURE.
    decisive: bool


# The slots that follow those of the tallies.
ONE_SLOT, ZERO_SLOT, UTILITY_SLOT = range(3)
# The bits of a tally's kind.
ON_TRANSACTIONS, IS_MAXIMUM = 1, 2
# A test is TEST_LENGTH numbers: its type, where to go if it holds and if it fails, and four operands.
# A THRESHOLD with the slots a, b, c and d holds if a * b - c * d reaches its minimum. A SIGN evaluates the steps
# from a up to b; c says whether it holds for a negative value, and d for a positive one.
TEST_LENGTH = 7
THRESHOLD, SIGN = 0, 1
ACCEPT, REJECT = -1, -2
# Steps run on a stack of intervals. Each is a slot to push, or one of these.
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
    # 1 if the other side has a made-up member, which is not counted.
    phantom: int
    # Pattern p has the ids from offsets[p] up to the next offset, and others[p] members on the other side.
    offsets: Int64s
    ids: Int32s
    others: Int32s
    unsure: Bytes
    utilities: Int64s
    most_rows: int
    most_ids: int
    # For sorting ids. All 0 between patterns.
    bitmap: Int64s
    bitmap_words: int


class FilterState(NamedTuple):
    """`pool` has the frames, then a table stored by columns of length `stride`. A row is a node's transaction."""

    width: tuple[int, ...]
    pool: Int64s
    # Where columns start: the transaction's elements, the children that it goes to, and its id.
    masks: int
    deliverable: int
    ids: int
    stride: int
    # For each element, the mask of it and all later ones.
    onward: Int64s
    # An answer has `minimum` elements of this mask. `counts_all` says that every candidate is in it.
    counted: Int64s
    counts_all: bool
    minimum: int


# A filter frame: the node's rows, and the column that tells which go to a child. Then come three masks: its
# elements (closed), those and its candidates (allowed), and the candidates that are worth opening (children).
FIRST_ROW, ROW_COUNT, TESTED_COLUMN, FILTER_FIELDS = range(4)
# The longest table of the subsets of a node's candidates. It reaches past the node's rows, as vector loads do.
MOST_SUBSETS = 1024


class ListState(NamedTuple):
    """For intersect, deliver and valued. `pool` starts with the current node's elements, and then grows as a stack."""

    # Empty where the number of words is not fixed at compile time.
    width: tuple[int, ...]
    pool: Int64s
    frames: Int64s
    # Slot s has the words from s * words on: the mask of the transactions that have element `elements[s]`.
    masks: Int64s
    elements: Int64s
    most_mask_words: int
    # With `weighted`, each transaction counts for the weight of its word.
    weighted: bool
    minimum: int
    # The elements below this id are in no answer.
    barred: int
    # Root r has the entries from roots[r] up to roots[r + 1]. When regenerating, each root is a closed set, and
    # its answers are its subsets that have targets[r] transactions.
    roots: Int64s
    targets: Int64s
    regenerating: bool
    # Whether an element that every transaction has joins the set; and whether an earlier one then fails the node.
    absorbs: bool
    closed: bool
    kind: int
    # For `partners`: each transaction as a mask over the elements, of `index_words` words; 0 for no index.
    index: Int64s
    index_words: int
    element_count: int
    # Whether checks or the sink need a node's transactions one by one, and where in the pool deliver lists them.
    views_transactions: bool
    transaction_view: int
    # deliver: a number for each element, all 0 between calls; the transaction behind each bit of a mask;
    # and the most transactions for which a node may turn to masks.
    scratch: Int64s
    bit_transactions: Int64s
    most_bits: int
    # With `excludes`, element e is never in a set with the ascending `excluded` from exclusions[e] up to the next.
    excludes: bool
    exclusions: Int64s
    excluded: Int32s
    # intersect: if above 0, the least area of an answer; and for how many equal members each element stands.
    least_area: int
    element_sizes: Int64s
    # valued: if above 0, the least utility of an answer.
    least_utility: int


ANY_KIND, MAXIMAL, GENERATORS = range(3)
# The fields of a frame of intersect or deliver. Most are places in the pool.
# FIRST, SPLIT, LAST  its entries: the candidates up to SPLIT, of which the last is child 0, then the earlier elements
# TOP                 where the free part of the pool starts
# SIZE, COUNT         how many elements and transactions the node has
# TARGET, ANSWER      the count that its root asks for, when regenerating; whether the node is an answer
# EXTENT, WORDS       the mask of its transactions, and that mask's length; WORDS is 0 for a node that has rows
# LATER, EARLIER      with their ENDs: the parent's entries that are tried after this node's own, and the others
FIRST, SPLIT, LAST, TOP, SIZE, COUNT, TARGET, ANSWER, EXTENT, WORDS, LATER, LATER_END, EARLIER, EARLIER_END = range(14)
# WEIGHTS, MASKS_TOP  places in `masks`: the weight of each word, and where the free part starts
WEIGHTS, MASKS_TOP = range(14, 16)
# ROWS_AT, ROWS_END   the list of where its rows are; VOLUME is the total length of those rows
# DELIVERED           for each candidate, where its list of rows starts
# READY               whether the root is still prepared from an earlier task
ROWS_AT, ROWS_END, DELIVERED, VOLUME, READY = range(16, 21)
# UTILITY             the node's; LOWEST and HIGHEST bound that of its descendants. FRAME is the length of a frame
UTILITY, LOWEST, HIGHEST, FRAME = range(21, 25)
# Masks of fewer words than this are not worth shortening.
FEWEST_SHORTENED = 8
# A row is `weight << 32 | transaction`, its length, and its elements in falling order.
ROW_HEAD = 2
# An odd number with well-mixed bits, for hashing rows.
MIXER = 0x2545F4914F6CDD1D
# A valued row has a third number, the value of the node's elements in it. Each element is followed by its value.
VALUED_HEAD = 3
# In the `scratch` of valued, an element has these numbers: its weight, a bound, a sum of values, and a place.
WEIGHT, BOUND, SUM, PLACE, SCRATCH_FIELDS = range(5)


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
