-- The table of a result's patterns, with the columns of $sample.
CREATE $temp TABLE ${tables}_patterns AS FROM $sample;
COMMENT ON TABLE ${tables}_patterns IS 'The patterns of one result, coded. Read them through the view of its name.';
