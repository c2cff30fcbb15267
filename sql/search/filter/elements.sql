-- Reads ranked (element, element_id), and two tables (element, mask): `own`, with the element's bit alone, and
-- `onward`, with that and the bits of all later elements. An element's bit is its id.
-- One row: an element and its two masks.
SELECT element, element_id, own.mask AS own, onward.mask AS onward
FROM ranked JOIN own USING (element) JOIN onward USING (element)
