-- Reads ranked (element, element_id, made_up) and onward (element, mask).
-- One row: an element, and the mask of it and all later ones. Element 1 has bit 0.
SELECT element, [element_id] AS ids, made_up, mask AS onward FROM ranked JOIN onward USING (element)
