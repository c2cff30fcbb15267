-- f or g of the set $ids, as the AND of one bit string a member. The empty set gives all $others.
SELECT unnest(list_filter(range($others), lambda i: shared IS NULL OR get_bit(shared, i::INTEGER) = 1)) AS id
FROM (
    SELECT bit_and(coalesce(met.bits, bitstring('0', $others))) AS shared
    FROM ($ids) AS members
    LEFT JOIN (
        SELECT ${source}_id AS id, bitstring_agg(${target}_id, 0, $others - 1) AS bits
        FROM ${dataset}_incidence
        GROUP BY ${source}_id
    ) AS met ON met.id = members.id
)
