-- f: the attributes that every listed object has.
CREATE $temp MACRO $self(object_names) AS (
    WITH wanted AS (
        SELECT DISTINCT unnest(object_names::VARCHAR[]) AS wanted_name
    ), coverage AS (
        SELECT attribute_id, count(*) AS covered
        FROM wanted
        JOIN ${dataset}_objects AS objects ON objects.object = wanted.wanted_name
        JOIN ${dataset}_incidence USING (object_id)
        GROUP BY attribute_id
    )
    SELECT coalesce(list(attributes.attribute ORDER BY attributes.attribute_id), [])
    FROM ${dataset}_attributes AS attributes LEFT JOIN coverage USING (attribute_id)
    WHERE coalesce(coverage.covered, 0) = (SELECT count(*) FROM wanted)
)
