-- Close-by-One, a level in each round. One row is a closed set of elements, with the transactions that hold it.
-- The first rows are no sets yet. One has the real transactions, and one the stand-in, if no real one is full.
--
-- A parent hands each of its transactions to the children that add one of that transaction's later elements, unless
-- what remains of it is too short for an answer. The AND of a child's transactions is its closure, and the child is
-- new only if the first element that the closure gains is the added one. Its descendants gain `candidates` alone.
-- `bounds` is false where no descendant can satisfy the constraint, and `constraint` tests the set itself.
$self(closure, last_added, transactions, size, support, satisfies) AS (
  SELECT (SELECT nothing FROM $masks), -1, array_agg(number), CAST(0 AS BIGINT), CAST(0 AS BIGINT), false
  FROM $transactions
  WHERE name IS NOT NULL OR (SELECT count(*) FROM $transactions WHERE bit_count(~mask) = 0) = 1
  GROUP BY name IS NULL
  UNION ALL
  SELECT CAST(closure AS $bits), added, transactions, CAST(size AS BIGINT), CAST(support AS BIGINT),
    $constraint
  FROM (
    SELECT child.*,
      $element_measures
    FROM (
      SELECT *, ((reach & ~closure) << added) >> added AS candidates
      FROM (
        SELECT parent_id, added, bit_and(other.parent) AS parent, bit_and(mask) AS closure, bit_or(mask) AS reach,
          array_agg(number) AS transactions,
          $transaction_measures
        FROM (
          SELECT *, unnest(later) AS added, generate_subscripts(later, 1) AS remaining
          FROM (
            SELECT parent.id AS parent_id, parent.closure AS parent, parent.last_added, parent.held, member.*,
              elements[1 : coalesce(array_position(elements, last_added) - 1, array_length(elements, 1))] AS later
            FROM (
              SELECT id, closure, last_added, $count AS held, unnest(transactions) AS number
              FROM (SELECT row_number() OVER () AS id, * FROM $self) AS numbered
            ) AS parent
            JOIN $transactions AS member ON member.number = parent.number
          ) AS handed
        ) AS other CROSS JOIN $constants
        WHERE (last_added >= 0 OR added = 0) AND get_bit(other.parent, added) = 0
          AND $long_enough
        GROUP BY parent_id, added
      ) AS closed
      WHERE $first_gained = added + 1
    ) AS child CROSS JOIN $masks AS masks
  ) AS node CROSS JOIN $constants
  WHERE $bounds
)
