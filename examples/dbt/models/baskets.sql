-- One row: the order holds the product, and the customer kept it.
SELECT order_id, product FROM {{ ref('order_lines') }} WHERE NOT returned
