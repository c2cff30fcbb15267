-- The incidence relation of a run of objects. Mentions of the same pair count once, with their values added up.
SELECT attribute_id, object_id $summed
FROM ($mentions) JOIN (FROM $objects WHERE object_id BETWEEN $first_id AND $last_id) USING ($id_cells)
GROUP BY attribute_id, object_id
