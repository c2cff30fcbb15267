"""Code that numba compiles. It allocates nothing and holds no Python object, so it runs without the GIL.

An *element* is a member of the searched side. A *transaction* is a member of the other side, seen as the set of its
elements. A *node* of the search is a set of elements, with the transactions that have them all. Its *candidates* are
the elements that may still join it, and a child adds one. The record of a node on the current path is a *frame*;
frame 0 is only the parent of the roots. docs/architecture.md draws the memory, and defines the words.

`walk` is the one search loop. It is compiled with one of the methods `filter`, `intersect`, `deliver` and `valued`,
which each have these functions:

next_child(state, depth, position)   the frame's first child from that position on, or NO_CHILD
descend(state, depth, position)      start frame depth + 1 as that child
extend(state, depth, position)       close that child and find its candidates. Gives its outcome and the work
is_answer(state, depth)              whether the node meets the minimum that the method enforces by itself
sets_of(state, depth, far)           where the node's elements and transactions are; with `far`, those that it
                                     would have if every candidate joined
prepare(state, depth, may_count_leaves, only_counts)
                                     get a node ready for its children. Gives how many nodes it visited by itself,
                                     how many of them were answers, and the work. With `only_counts`, nobody will
                                     look at any node below, so it may count them all at once
pool_needed(state, depth)            how long the pool must be before any child of the frame is opened
utility_of(state, depth, far)        only `valued`: the node's utility twice; with `far`, its bounds below the node
work_at_once(state, depth)           only `filter`: the work of counting all nodes below at once, or 0 if it would not

Opening a child never changes its parent, so a search can start and stop at any path. Work is an estimate of time,
in units of about a nanosecond. Constants from outside this folder come through `shapes`, for the cache's key.
"""
