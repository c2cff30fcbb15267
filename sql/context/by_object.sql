-- The pairs of $incidence whose attribute has a 1 in $kept, each as one number that sorts by object.
-- Unlike a join, this leaves them in their stored order.
SELECT (object_id::BIGINT << 32) + attribute_id AS pair FROM $incidence WHERE get_bit('$kept'::BIT, attribute_id) = 1
