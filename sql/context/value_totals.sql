-- One row: the sum of the positive values, and that of the negative ones negated.
SELECT coalesce(sum(greatest(value, 0)), 0)::BIGINT AS gain, coalesce(-sum(least(value, 0)), 0)::BIGINT AS loss
FROM $incidence
