-- One row: the bundle holds the product.
SELECT pattern_key, unnest(items) AS product, support FROM {{ ref('bundles') }}
