-- With $member = attribute_id, the support of each attribute. With object_id, the number of items of each object.
SELECT $member AS id, count(*) AS total FROM $incidence GROUP BY id
