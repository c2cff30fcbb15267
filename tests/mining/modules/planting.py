"""Random tables with modules planted in them."""

from random import Random

from tests.oracle import Table


def planted(objects, attributes, density, blocks, loss=0.1, seed=0):
    """A table, and the items and objects of each block. A block is a range of attributes and a range of objects."""
    random = Random(seed)
    names = [f"g{number}" for number in range(attributes)]
    rows = {f"s{number}": {name for name in names if random.random() < density} for number in range(objects)}
    truth = [([names[a] for a in items], [f"s{o}" for o in members]) for items, members in blocks]
    for items, members in truth:
        for member in members:
            rows[member] = rows[member] - set(items) | {item for item in items if random.random() >= loss}
    return Table(rows, names), truth


def wide():
    return planted(
        40, 300, 0.15, [(range(60), range(14)), (range(45, 85), range(10, 22)), (range(200, 230), range(28, 40))]
    )


def tall():
    """Over 512 objects, and sparse enough to be held as lists."""
    return planted(700, 200, 0.01, [(range(8), range(60)), (range(100, 110), range(600, 640))], loss=0.05)


def blocks_of(result):
    return [(row["items"], row["objects"]) for row in result.to_arrow(objects=True).to_pylist()]
