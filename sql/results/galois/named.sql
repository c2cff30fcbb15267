-- The ids of the list $names. An unknown name gets -1, which meets nothing.
SELECT DISTINCT coalesce(known.id, -1) AS id
FROM (SELECT unnest(($names)::VARCHAR[]) AS given_name) AS given
LEFT JOIN (SELECT ${source}_id AS id, $source AS name FROM ${dataset}_${source}s) AS known
    ON known.name = given.given_name
