-- Reads ranked (element, element_id, made_up), own (element, mask) and onward (element, mask).
-- One row: an element, with the mask of it alone and that of it and all later ones. Element 1 has bit 0.
SELECT element, [element_id] AS ids, made_up, own.mask AS own, onward.mask AS onward
FROM ranked JOIN own USING (element) JOIN onward USING (element)
