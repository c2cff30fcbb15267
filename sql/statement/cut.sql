-- One row for each member of a side that can be in an answer. A pattern with this member has, of the other side, at
-- most what the member meets: an attribute's own extent, say. `measures` are sums over that, and `bounds` tests them.
$self AS (
  SELECT * FROM $members WHERE name IN (
    SELECT name
    FROM (
      SELECT member.name,
        $measures
      FROM $members AS member
      LEFT JOIN $relation AS pair ON pair.$noun = member.name
      LEFT JOIN $others AS other ON other.name = pair.$other_noun
      GROUP BY member.name
    ) AS reach CROSS JOIN $constants
    WHERE $bounds
  )
)
