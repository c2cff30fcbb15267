-- The covering relation of a result, from the registered table $edges (parent_id, child_id).
CREATE $temp TABLE ${tables}_lattice AS FROM $edges;
COMMENT ON TABLE ${tables}_lattice IS 'The covering relation of one result. Read it through the view <result>_lattice.';
