-- A cell of any type as a number.
CASE
    WHEN LOWER(CAST($cell AS TEXT)) IN ($missing) THEN NULL
    WHEN LOWER(CAST($cell AS TEXT)) IN ($true) THEN 1
    WHEN LOWER(CAST($cell AS TEXT)) IN ($false) THEN 0
    ELSE CAST($cell AS DOUBLE)
END
