-- One row a rule, with the columns of $sample: its sides as attribute ids, its counts, and what SQL cannot work out.
CREATE $temp TABLE ${tables}_rules AS FROM $sample;
-- The same beside the names, with the counts as the letters that the measures are written in.
CREATE $temp VIEW ${tables}_coded AS
SELECT
    rule_id, body_ids, head_ids, attribute_names,
    support::BIGINT AS s, body_support::BIGINT AS b, head_support::BIGINT AS h, $objects::BIGINT AS n
    $further
FROM ($rows)
