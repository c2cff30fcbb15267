-- The number of objects that have every listed item.
CREATE $temp MACRO $self(item_names) AS (
    WITH wanted AS (
        SELECT DISTINCT unnest(item_names::VARCHAR[]) AS wanted_name
    ), coverage AS (
        SELECT object_id, count(*) AS covered
        FROM wanted
        JOIN ${dataset}_attributes AS attributes ON attributes.attribute = wanted.wanted_name
        JOIN ${dataset}_incidence USING (attribute_id)
        GROUP BY object_id
    )
    SELECT count(*)
    FROM ${dataset}_objects AS objects LEFT JOIN coverage USING (object_id)
    WHERE coalesce(coverage.covered, 0) = (SELECT count(*) FROM wanted)
)
