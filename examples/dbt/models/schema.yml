version: 2
models:
  - name: bundles
    description: Products that are bought together, mined by duckmine.
    columns:
      - name: pattern_key
        description: Made from the products alone, so it is the same from night to night.
        data_tests: [unique, not_null]
  - name: bundles_in_sql
    description: The same sets, from the one SELECT that `duckmine compile` prints.
