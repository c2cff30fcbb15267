"""Write the sample store of the current format: `python -m tests.store.formats.make`.

Run it once, when a format is new. The stores of earlier formats stay as they are.
"""

import gzip
import tempfile
from pathlib import Path

import pyarrow as pa

import duckmine
from duckmine.store.catalog import FORMAT_VERSION

GENES = {
    "sample": ["s1", "s2", "s3", "s4"],
    "class": ["ill", "ill", "well", "well"],
    "a": [5.0, 6.0, 1.0, 2.0],
    "b": [7.0, 8.0, 9.0, 1.0],
    "c": [0.0, 4.0, 5.0, 6.0],
}
# More objects than an extent is stored for, and a set too long to be stored by its items.
TALL = [["p", "q"]] * 400 + [["p"]] * 150 + [["r"]] * 50
LONG = [[f"g{number}" for number in range(100)], ["g0", "x"]]
LOGS = {"site": list("aabb"), "region": ["eu", "us", None, "eu"], "ms": [1, 2, 3, 3]}
SALES = {"order": [1, 1, 2], "product": ["milk", "cream", "milk"], "paid": [1.5, -0.25, 3]}


def fill(db):
    weights = pa.table({"gene": ["a", "b", "c"], "weight": [0.5, 1.0, 2.0]})
    options = {"id": "sample", "labels": "class", "discretize": "threshold:3", "attribute_table": weights}
    genes = db.load(pa.table(GENES), "genes", **options)
    genes.mine(name="closed").lattice()
    genes.mine("size <= 1", kind="all", name="singles")
    genes.contrast("class = 'ill'", alpha=1, top=1, name="contrasted")
    genes.rules(min_confidence=1, min_support=2, name="rules")
    db.load(TALL, "tall").mine(name="baskets")
    db.load(LONG).mine("size >= 3", name="long")
    # From format 2 on.
    logs = db.load(pa.table(LOGS), "logs", labels="site", negate="region", discretize="ranges:3")
    logs.mine("size = 1", min_support=2, per="site", name="by_site")
    aisles = pa.table({"product": ["milk", "cream"], "aisle": ["dairy", "dairy"]})
    db.load(pa.table(SALES), "sales", value="paid", attribute_table=aisles, hierarchy="aisle")


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        Path(__file__).with_name(f"{FORMAT_VERSION}.duckdb.gz").open("xb") as file,
    ):
        with duckmine.connect(path := Path(folder) / "store.duckdb") as db:
            fill(db)
        file.write(gzip.compress(path.read_bytes(), mtime=0))
