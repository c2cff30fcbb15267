-- One row of lists indexed by id + 1, from $lists. Views decode with them row by row, so an unselected column
-- costs nothing. $kind is VIEW where the lists are constant macros, and TABLE where they are too large for that.
CREATE $temp $kind ${dataset}_lookup AS $lists;
COMMENT ON $kind ${dataset}_lookup IS 'One row of lists, indexed by id + 1, with which views decode results.';
