-- Reads ranked (element, element_id, made_up), and two tables (element, mask): `own`, with the element's bit alone,
-- and `onward`, with that and the bits of all later elements. Element 1 has bit 0.
-- One row: an element and its two masks.
SELECT element, [element_id] AS ids, made_up, own.mask AS own, onward.mask AS onward
FROM ranked JOIN own USING (element) JOIN onward USING (element)
