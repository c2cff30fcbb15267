-- Of the attributes in $wanted (attribute_id), those whose extent lies inside no other's.
-- Among equal extents the first stays.
WITH pairs AS (
    FROM $incidence SEMI JOIN $wanted USING (attribute_id)
), extents AS (
    SELECT attribute_id, count(object_id) AS support
    FROM $wanted LEFT JOIN pairs USING (attribute_id)
    GROUP BY attribute_id
), overlaps_ AS (
    SELECT small.attribute_id AS small_id, large.attribute_id AS large_id, count(*) AS shared
    FROM pairs AS small JOIN pairs AS large USING (object_id)
    GROUP BY ALL
), covered AS (
    SELECT small_id AS attribute_id
    FROM overlaps_
    JOIN extents AS small ON small.attribute_id = small_id
    JOIN extents AS large ON large.attribute_id = large_id
    WHERE shared = small.support AND (large.support > shared OR large_id < small_id)
)
SELECT attribute_id FROM extents ANTI JOIN covered USING (attribute_id) ORDER BY attribute_id ASC
