-- Reads excluded_ids (element_id, other_id) and elements (element, element_id).
-- One row: no set may have both the element and the `excluded` one.
SELECT own.element, other.element AS excluded
FROM excluded_ids JOIN elements AS own USING (element_id) JOIN elements AS other ON other.element_id = other_id
