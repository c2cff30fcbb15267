-- Sets as masks. Reads $sets, in which each row says that the set $owner has the bit $bit.
-- One row: a set and its mask, a struct of 64-bit words. $words has, for w0, w1 and so on:
--     w0: coalesce(bit_or(CASE word WHEN 0 THEN bits END), 0)
SELECT $owner, {$words} AS mask
FROM (
    SELECT
        $owner, ($bit) >> 6 AS word,
        -- DuckDB refuses to shift into the sign bit.
        bit_or(CASE WHEN ($bit) & 63 = 63 THEN ~9223372036854775807 ELSE 1::BIGINT << (($bit) & 63) END) AS bits
    FROM $sets
    GROUP BY $owner, word
)
GROUP BY $owner
