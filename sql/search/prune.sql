-- The last step of every round: the constraint, which on the object side is the transposed one.
-- Reads children (parent, element, members, transaction_count, candidates, ...), with a column for each tally.
--   $predicate  holds if the child may be an answer, as in: support >= 2 AND outside_g1 <= 0
--   $surely     holds if floating point leaves no doubt of that
--   $bounds     holds if the child or a descendant may be one, as in: most_support >= 2 AND outside_g1 <= 0
--   $listed     is false if sure answers are only counted
-- One row: an answer; a node for a later round; or the totals of this round.
WITH answers AS NOT MATERIALIZED (
    SELECT parent, element, members, transaction_count, NOT ($surely) AS unsure FROM children WHERE $predicate
)
SELECT true AS is_answer, * FROM answers WHERE unsure OR $listed
UNION ALL BY NAME
SELECT true AS is_node, * FROM children WHERE candidates > 0 AND $bounds
UNION ALL BY NAME
SELECT
    true AS is_totals, count(*) AS visited, count(*) FILTER (NOT ($bounds)) AS cut,
    (SELECT count(*) FROM answers WHERE NOT (unsure OR $listed)) AS counted
FROM children
