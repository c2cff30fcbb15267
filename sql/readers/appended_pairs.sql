-- A stored incidence relation and a new one, whose objects come after, and whose attributes have the stored ids.
FROM $stored
UNION ALL
SELECT new_id, (object_id + $objects_before)::INTEGER FROM $new JOIN $ids USING (attribute_id)
