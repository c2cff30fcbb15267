-- About how many distinct rows $incidence has, by a hash of each.
SELECT approx_count_distinct(row_hash) FROM (SELECT bit_xor(hash(attribute_id)) AS row_hash FROM $incidence GROUP BY object_id)
