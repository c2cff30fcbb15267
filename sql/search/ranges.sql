-- Interval arithmetic, on structs (low, high) that surely hold the true value. The macros read no table.
-- Each result is widened to cover rounding ($relative), underflow ($absolute) and overflow (past $largest).
CREATE TEMP MACRO range_exactly(lowest, highest) AS {low: lowest::DOUBLE, high: highest::DOUBLE};
CREATE TEMP MACRO just_below(x) AS least(x, $largest) - abs(least(x, $largest)) * $relative - $absolute;
-- NaN, which DuckDB ranks highest, gives the whole line.
CREATE TEMP MACRO range_around(lowest, highest) AS range_exactly(
    CASE WHEN isnan(highest) THEN '-inf'::DOUBLE ELSE just_below(lowest) END,
    CASE WHEN isnan(highest) THEN 'inf'::DOUBLE ELSE -just_below(-highest) END
);
-- The extremes of each operation lie at the corners, unless a divisor can be 0.
CREATE TEMP MACRO range_of_corners(p, q, r, s) AS range_around(least(p, q, r, s), greatest(p, q, r, s));
CREATE TEMP MACRO range_of_ends(p, q) AS range_around(least(p, q), greatest(p, q));
CREATE TEMP MACRO range_plus(a, b) AS range_of_ends((a).low + (b).low, (a).high + (b).high);
CREATE TEMP MACRO range_minus(a, b) AS range_of_ends((a).low - (b).high, (a).high - (b).low);
CREATE TEMP MACRO range_times(a, b) AS
    range_of_corners((a).low * (b).low, (a).low * (b).high, (a).high * (b).low, (a).high * (b).high);
CREATE TEMP MACRO range_divided(a, b) AS CASE
    WHEN (b).low <= 0 AND (b).high >= 0 THEN range_exactly('-inf', 'inf')
    ELSE range_of_corners((a).low / (b).low, (a).low / (b).high, (a).high / (b).low, (a).high / (b).high)
END;
