-- One row a rule: its sides as attribute ids, and its counts.
CREATE $temp TABLE ${tables}_rules (
    rule_id BIGINT, body_ids INTEGER[], head_ids INTEGER[], support INTEGER, body_support INTEGER, head_support INTEGER
);
-- The same beside the names, with the counts as the letters that the measures are written in.
CREATE $temp VIEW ${tables}_coded AS
SELECT
    rule_id, body_ids, head_ids, attribute_names,
    support::BIGINT AS s, body_support::BIGINT AS b, head_support::BIGINT AS h, $objects::BIGINT AS n
FROM ($rows)
