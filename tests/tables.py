"""Small tables for tests, and the moves between them and duckmine."""

import pyarrow as pa

from tests.oracle import Table

# The example of Jeudy and Rioult.
PAPER = Table({"o1": ["a1", "a2", "a3"], "o2": ["a1", "a2", "a3"], "o3": ["a2", "a3", "a4"]}, ["a1", "a2", "a3", "a4"])


def random_table(random, objects, attributes, density=None):
    """Often with an empty row, equal rows, and a column of all ones or all zeros."""
    density = density or random.choice([0.2, 0.5, 0.8])
    names = [f"a{number}" for number in range(attributes)]
    rows = [{name for name in names if random.random() < density} for _ in range(objects)]
    if rows and random.random() < 0.3:
        rows[random.randrange(objects)] = set()
    if rows and random.random() < 0.3:
        rows[random.randrange(objects)] = set(random.choice(rows))
    if names and random.random() < 0.3:
        rows = [row | {names[0]} for row in rows]
    if names and random.random() < 0.2:
        rows = [row - {names[-1]} for row in rows]
    return Table({f"o{number}": row for number, row in enumerate(rows)}, names)


def load(db, table, name=None, **options):
    columns = {a: pa.array([a in row for row in table.rows.values()], pa.bool_()) for a in table.attributes}
    source = pa.table({"id": pa.array(list(table.rows), pa.string()), **columns})
    return db.load(source, name, id="id", layout="wide", **options)


def supports(result):
    """Each itemset of a result, with its support. None may come twice."""
    rows = result.to_arrow().select(["items", "support"]).to_pylist()
    found = {frozenset(row["items"]): row["support"] for row in rows}
    assert len(found) == len(rows) == len(result)
    return found
