-- The fourth step of a round of the deliver method. Reads weighed (node, element, transaction_count), a row for each
-- child; counted (node, element, other, copies, ...) and elements (element, ...).
-- One row: the child gains its own element, or still reaches the floor with the `other`. If the sets are $closed, it
-- gains those that all its transactions have. With $generators, such an element is dropped.
SELECT node, element, own AS other, true AS is_gained FROM weighed JOIN elements AS own USING (element)
UNION ALL BY NAME
SELECT counted.* REPLACE (entry AS other), $closed AND counted.copies = weighed.transaction_count AS is_gained
FROM counted JOIN weighed USING (node, element) JOIN elements AS entry ON entry.element = counted.other
WHERE NOT ($generators AND counted.copies = weighed.transaction_count)
