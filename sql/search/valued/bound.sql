-- Where the constraint has a utility, the files of this folder take the place of those of deliver/, and this one
-- follows deliver/extend.sql. The bounds are EFIM's (Zida, Fournier-Viger, Lin, Wu and Tseng).
-- Reads delivered (node, element, elements, amounts, held, ...): a transaction of a child, with its elements in rising
-- order, the value of each, and the value of the parent's members in it.
-- One row: the same, `held` now with the child's element, and the most and the least that it adds to the utility of
-- the child or a descendant. It can gain later elements, or drop out.
SELECT
    * EXCLUDE (later),
    greatest(0, held + list_sum(list_transform(later, lambda amount: greatest(0, amount)))) AS highest,
    least(0, held + list_sum(list_transform(later, lambda amount: least(0, amount)))) AS lowest
FROM (
    SELECT
        * REPLACE (held + amounts[list_position(elements, element)] AS held),
        list_append(amounts[list_position(elements, element) + 1:], 0) AS later
    FROM delivered
)
