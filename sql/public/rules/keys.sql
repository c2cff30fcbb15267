-- One row a rule, with the key that its content gives it.
CREATE $temp VIEW $self AS
SELECT rule_id, $key AS rule_key FROM ($rules);
COMMENT ON VIEW $self IS 'A key for each rule that stays the same from run to run.';
COMMENT ON COLUMN $self.rule_id IS 'The number of the rule.';
COMMENT ON COLUMN $self.rule_key IS 'An MD5 digest of the sorted names of the body and of the head.';
