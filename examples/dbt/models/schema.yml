version: 2
models:
  - name: bundles
    description: Products that are bought together, mined by duckmine.
    columns:
      - name: pattern_key
        description: Made from the products alone, so it is the same from night to night.
        data_tests: [unique, not_null]
