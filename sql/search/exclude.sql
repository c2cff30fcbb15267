-- A step before collect.sql, where some elements imply others, as a product does its aisle.
-- Reads paired (node, element, other, ...) and exclusions (element, excluded).
-- One row: a pair whose elements may be in one set. Candidates are inherited, so the earlier members need no test.
FROM paired ANTI JOIN exclusions ON exclusions.element = paired.element AND excluded = paired.other.element
