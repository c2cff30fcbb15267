-- The table of a result's patterns, with the columns of $sample, and the view that gives each its ids.
CREATE $temp TABLE ${tables}_patterns AS FROM $sample;
COMMENT ON TABLE ${tables}_patterns IS 'The patterns of one result, coded. Read them through the view of its name.';
CREATE $temp VIEW ${tables}_coded AS $coded;
