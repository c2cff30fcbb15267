-- An expression: [low, high] around a list of corner values, widened to cover rounding.
-- An undefined corner gives the whole line. The lambdas name each value once, which keeps the text linear.
list_transform([$corners], lambda c: CASE WHEN isnan(list_max(c)) THEN ['-inf', 'inf']::DOUBLE[] ELSE [
    least(list_min(c), $largest) - abs(least(list_min(c), $largest)) * $relative - $absolute,
    greatest(list_max(c), -$largest) + abs(greatest(list_max(c), -$largest)) * $relative + $absolute
] END)[1]
