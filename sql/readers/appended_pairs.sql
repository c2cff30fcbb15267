-- A stored incidence relation and a new one, whose objects come after, and whose attributes have the stored ids.
-- Any values are brought to one scale.
SELECT attribute_id, object_id $stored_value FROM $stored
UNION ALL
SELECT new_id, (object_id + $objects_before)::INTEGER $new_value FROM $new JOIN $ids USING (attribute_id)
