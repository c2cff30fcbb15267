-- Every round of a small search in one statement. $roots and $children are rounds of one method, and the
-- second reads its nodes from `frontier`. One row is a node of the search tree.
WITH RECURSIVE tree AS (
    ($roots)
    UNION ALL
    (
        WITH frontier AS MATERIALIZED (
            SELECT
                * EXCLUDE (parent, verdict, viable, carried),
                $end AS end_element, (row_number() OVER ())::INTEGER AS node
            FROM tree
            WHERE viable AND candidates > 0
        )
        FROM ($children)
    )
)
FROM tree
