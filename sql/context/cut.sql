-- The pairs of $incidence whose $member is in $kept (id, new_id), with that member numbered anew.
SELECT pairs.* REPLACE (kept.new_id AS $member) FROM $incidence AS pairs JOIN $kept AS kept ON kept.id = pairs.$member
