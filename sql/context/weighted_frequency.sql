-- The sum of $column over the attributes a with O ⊆ g(a), for the distinct object ids O in $wanted.
SELECT coalesce(sum(attributes.$column), 0)
FROM $attributes AS attributes
LEFT JOIN (
    SELECT attribute_id, count(*) AS covered
    FROM $incidence SEMI JOIN $wanted USING (object_id)
    GROUP BY attribute_id
) AS coverage USING (attribute_id)
WHERE coalesce(coverage.covered, 0) = (SELECT count(*) FROM $wanted)
