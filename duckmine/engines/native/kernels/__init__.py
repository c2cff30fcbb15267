"""Code that numba compiles. It allocates nothing and holds no Python object, so it runs without the GIL.

`walk` is the one search loop. It is compiled with one of the methods `filter`, `intersect` and `deliver`, which
each have these functions of a state. A frame is a node on the current path; frame 0 only holds the roots.

next_child(state, depth, position)   the first child of a frame from that position on, or NO_CHILD
descend(state, depth, position)      start frame depth + 1 as that child
extend(state, depth, position)       close it and find its candidates: FAILED, LEAF or FERTILE, and the work
is_answer(state, depth)              whether the frame meets the floor that the method enforces
view_of(state, depth, far)           its elements and its transactions, now or at the far end of its bounds
prepare(state, depth, plain, merging)
                                     make a fertile frame ready for children: visits, answers and work. If
                                     plain, leaves may be counted here; if merging, no view will be taken
room(state, depth)                   how long the pool must be for any child of the frame

Opening a child never changes its parent, so a search can start and stop at any path. Work is in units of about
a nanosecond.
"""
