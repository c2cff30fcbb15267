"""`per`: any question, put to each value of an object column."""
