"""The closed sets of two or more products that at least a fifth of the orders hold."""

import duckmine


def model(dbt, session):
    with duckmine.connect(session) as db:
        baskets = db.load(dbt.ref("baskets"), id="order_id", item="product")
        bundles = baskets.mine("size >= 2", min_support="20%")
    return bundles.to_arrow(keys=True)
