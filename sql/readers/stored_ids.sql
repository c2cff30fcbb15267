-- How many new objects have the name of a stored one, and the first. As bytes, so that no collation joins two names.
SELECT count(*), arg_min(added.object, added.object_id)
FROM $new AS added SEMI JOIN $stored AS stored ON encode(added.object) = encode(stored.object)
