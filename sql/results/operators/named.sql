-- The ids of the list $names. An unknown name gets -1, which meets nothing. Names compare as bytes, in any collation.
SELECT DISTINCT coalesce(known.id, -1) AS id
FROM (SELECT unnest(($names)::VARCHAR[]) AS given_name) AS given
LEFT JOIN (SELECT ${source}_id AS id, $source AS name FROM ${dataset}_${source}s) AS known
    ON encode(known.name) = encode(given.given_name)
