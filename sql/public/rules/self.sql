-- One row a rule.
CREATE $temp VIEW $self AS
$rules;
COMMENT ON VIEW $self IS 'Association rules found by duckmine, one a row: objects with the body tend to have the head.';
COMMENT ON COLUMN $self.rule_id IS 'The number of the rule in this result, from 1. Another run may number it differently.';
COMMENT ON COLUMN $self.body IS 'The items on the left of the arrow.';
COMMENT ON COLUMN $self.head IS 'The items on the right of the arrow.';
COMMENT ON COLUMN $self.support IS 'The number of objects with both body and head.';
COMMENT ON COLUMN $self.body_support IS 'The number of objects with the body.';
COMMENT ON COLUMN $self.head_support IS 'The number of objects with the head.';
COMMENT ON COLUMN $self.confidence IS 'support / body_support; 1 if no object has the body.';
COMMENT ON COLUMN $self.lift IS 'The confidence over the share of objects with the head; 1 if the sides are independent.';
COMMENT ON COLUMN $self.frequency IS 'The support as a fraction of all objects.';
COMMENT ON COLUMN $self.leverage IS 'The frequency less what it would be if the sides were independent.';
COMMENT ON COLUMN $self.conviction IS '(1 - the share of objects with the head) / (1 - confidence); infinite at confidence 1.';
COMMENT ON COLUMN $self.zhangs_metric IS 'From -1, where the body excludes the head, to 1, where the head needs the body.';
COMMENT ON COLUMN $self.jaccard IS 'The support over the number of objects with either side.';
COMMENT ON COLUMN $self.certainty IS '(confidence - p) / (1 - p), where p is the share of objects with the head.';
COMMENT ON COLUMN $self.kulczynski IS 'The mean of the confidences of the rule and of its converse.';
COMMENT ON COLUMN $self.body_only IS 'The number of objects with the body and without the head.';
COMMENT ON COLUMN $self.head_only IS 'The number of objects with the head and without the body.';
COMMENT ON COLUMN $self.neither IS 'The number of objects with neither side.';
COMMENT ON COLUMN $self.p_value IS 'Of Fisher''s exact test, one-sided, of the body against the head; not corrected.';
