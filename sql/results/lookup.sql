-- One row of lists indexed by id + 1. Views decode with it row by row, so an unselected column costs nothing.
-- Beside the names it has masks_<word> for a narrow dataset, and supports, extents and intents for another.
CREATE $temp TABLE IF NOT EXISTS ${dataset}_lookup AS FROM $lists
