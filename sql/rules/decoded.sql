-- One row a rule, with its names decoded and its measures. Of the n objects, b have the body, h the head
-- and s both. A rule whose body no object has holds trivially, so its confidence is 1.
-- Each divisor is cast, since a client may have integer_division on.
SELECT
    rule_id,
    list_transform(body_ids, lambda a: attribute_names[a + 1]) AS body,
    list_transform(head_ids, lambda a: attribute_names[a + 1]) AS head,
    s AS support,
    b AS body_support,
    h AS head_support,
    coalesce(s / nullif(b, 0)::DOUBLE, 1) AS confidence,
    s * n / nullif(b * h, 0)::DOUBLE AS lift,
    s / nullif(n, 0)::DOUBLE AS frequency,
    (s * n - b * h) / nullif(n * n, 0)::DOUBLE AS leverage,
    coalesce(b * (n - h) / nullif(n * (b - s), 0)::DOUBLE, 'infinity'::DOUBLE) AS conviction,
    coalesce((s * n - b * h) / nullif(greatest(s * (n - b), b * (h - s)), 0)::DOUBLE, 0) AS zhangs_metric,
    s / nullif(b + h - s, 0)::DOUBLE AS jaccard,
    coalesce((s * n - b * h) / nullif(b * (n - h), 0)::DOUBLE, 0) AS certainty,
    s * (b + h) / nullif(2 * b * h, 0)::DOUBLE AS kulczynski,
    b - s AS body_only,
    h - s AS head_only,
    n - b - h + s AS neither
    $further
FROM ${result}_coded
