-- For each $member, the weight of those that it meets on the other side. $weights has ($other, weight).
SELECT $member AS id, sum(weight) AS total FROM $incidence JOIN $weights USING ($other) GROUP BY id
