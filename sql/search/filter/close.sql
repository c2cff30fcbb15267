-- The second step of a round of the filter method.
-- Reads extended (node, element, reach, place, mask, copies, ...), the transactions of each child.
-- One row: a child, closed, and reached by its canonical path: its closure takes in no element that was passed over.
--   $minimum     the floor
--   $aggregates  tallies of the transactions, as in: , sum(size) AS size
--   $tallies     tallies of the elements, as in: , shared(members, members) - 1 AS support
WITH closed AS (
    SELECT
        node AS parent, element, and_of_rows(mask) AS members, or_of_rows(mask, reach) AS met,
        xor_of_rows(mask, reach) AS odd, count(*) <= 3 AND NOT bool_or(is_subset(mask, reach)) AS needs_two,
        list(place::INTEGER) AS places, sum(copies)::INTEGER AS transaction_count $aggregates
    FROM extended
    GROUP BY node, element
), narrowed AS (
    -- A transaction with an element out of reach is no canonical closure by itself. If all are such, a candidate must
    -- be in two of them, which among three or fewer is to be in an even number.
    SELECT * EXCLUDE (met, odd, needs_two), mask_less_if(met, needs_two, odd, members) AS allowed
    FROM closed
    WHERE is_subset(members, met)
)
-- The last candidates make no children, if too few elements are left after them to reach the floor.
SELECT *, (candidates - greatest(0, $minimum - floor_weight(members, members) - 1))::DOUBLE AS children $tallies
FROM (SELECT *, (shared(allowed, allowed) - shared(members, members))::INTEGER AS candidates FROM narrowed)
