-- f or g of many non-empty sets at once, by relational division: the g(E) table.
-- Reads $sets (set_id, member_id, members), where `members` is the size of the set.
-- One row: the set has `derived_id` in its extent (or intent).
SELECT sets.set_id, incidence.${target}_id AS derived_id
FROM $sets AS sets
JOIN ${dataset}_incidence AS incidence ON incidence.${source}_id = sets.member_id
GROUP BY sets.set_id, sets.members, incidence.${target}_id
HAVING count(*) = sets.members
