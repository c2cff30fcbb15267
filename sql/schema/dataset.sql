-- The integer-coded tables of one dataset, from Arrow tables or those of another dataset. Ids count from 0 in source order.
CREATE $temp TABLE ${dataset}_attributes AS FROM $attributes;
CREATE $temp TABLE ${dataset}_objects AS FROM $objects;
CREATE $temp TABLE ${dataset}_incidence AS FROM $incidence;
CREATE $temp TABLE ${dataset}_cuts AS FROM $cuts;
