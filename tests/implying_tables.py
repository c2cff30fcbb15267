"""Random sources with values, hierarchies, opposites and ranges, and the tables that they should load as."""

from decimal import Decimal
from fractions import Fraction

import pyarrow as pa

from tests.formulas import Expression, Formulas
from tests.implied_oracle import ImplyingTable

_AMOUNTS = {
    "whole": ["1", "2", "3", "5", "20"],
    "signed": ["-7", "-1.5", "0", "0.1", "0.2", "1", "4.25", "9"],
    "huge": ["-3", "1", "2", "9007199254740993", "9007199254740992"],
}


class Shop(Formulas):
    """Order lines, with values, a hierarchy or both."""

    def __init__(self, random, has_values=True, has_levels=True, objects=None):
        products = [f"p{number}" for number in range(random.randint(2, 4 if has_levels else 7))]
        self.aisles = {product: random.choice(["x", "x", "y", "z", None]) for product in products}
        self.departments = {"x": "fresh", "y": "fresh", "z": random.choice(["dry", None]), None: None}
        implies = {}
        for product, aisle in self.aisles.items() if has_levels else ():
            if aisle:
                implies[f"aisle={aisle}"] = {f"department={self.departments[aisle]}"} - {"department=None"}
                implies[product] = {f"aisle={aisle}", *implies[f"aisle={aisle}"]}
        amounts, density = _AMOUNTS[random.choice([*_AMOUNTS, "signed"])], random.choice([0.4, 0.6, 0.85])
        amounts = _AMOUNTS["signed"] if objects else amounts
        names = [f"o{number}" for number in range(objects or random.randint(2, 8))]
        pairs = [(p, o) for o in names for p in products if random.random() < density]
        pairs += [(p, random.choice(names)) for p in products] + [(random.choice(products), o) for o in names]
        self.lines = [(p, o, random.choice(amounts)) for p, o in pairs]
        rows, values = {name: set() for name in names}, {}
        for product, name, amount in self.lines:
            for item in (product, *implies.get(product, ())):
                rows[name].add(item)
                values[item, name] = values.get((item, name), 0) + Fraction(amount)
        attributes = sorted(set().union(*rows.values()))
        super().__init__(random, ImplyingTable(rows, attributes, implies, values if has_values else None))
        for ancestor in set(attributes) - set(products):
            self.rows["items"][ancestor] = dict.fromkeys(self.rows["items"][ancestor])
        self.has_levels = has_levels

    def load(self, db, name=None, **options):
        products, orders, amounts = zip(*self.lines, strict=True)
        amounts = pa.array(map(Decimal, amounts), pa.decimal128(22, 2))
        described = self._arrow("items")
        described = described.filter([key in self.aisles for key in described["key"].to_pylist()])
        aisles = [self.aisles[key] for key in described["key"].to_pylist()]
        levels = {"aisle": aisles, "department": [self.departments[aisle] for aisle in aisles]}
        for level, column in levels.items():
            described = described.append_column(level, pa.array(column, pa.string()))
        options |= {"value": "amount"} if self.table.values else {}
        options |= {"hierarchy": list(levels)} if self.has_levels and any(aisles) else {}
        lines = pa.table({"id": orders, "product": products, "amount": amounts})
        tables = {"attribute_table": described, "object_table": self._arrow("objects")}
        return db.load(lines, name, id="id", item="product", **tables, **options)

    def utility(self):
        return Expression("utility", self.table.utility)

    def _measure(self):
        return self.utility() if self.table.values and self.random.random() < 0.5 else super()._measure()

    def utility_floor(self):
        bound = self._typical(self.utility())
        return Expression(f"utility >= {bound.text}", lambda *pattern: self.table.utility(*pattern) >= bound.value())


class Log(Formulas):
    """A wide table with a negated column, one that is cut into ranges, and a plain one. Some cells are missing."""

    def __init__(self, random, objects=None):
        count, regions = objects or random.randint(6, 10), ["eu", "us", "asia"][: random.choice([2, 3, 3])]
        self.columns = {
            "id": [f"o{number}" for number in range(count)],
            "region": regions + [random.choice([*regions * 3, None]) for _ in range(count - len(regions))],
            "load": [None if at > 4 and random.random() < 0.1 else random.random() for at in range(count)],
            "cached": [True] + [random.random() < 0.6 for _ in range(count - 1)],
        }
        self.random, self._regions = random, regions

    def load(self, db, name=None):
        """The names of the bounds are the only thing that the table takes from duckmine."""
        source, options = pa.table(self.columns), {"id": "id", "negate": ["region"], "discretize": "ranges:3"}
        names = db.load(source, **options).attributes["attribute"].to_pylist()
        cuts = {name[5:]: float(name[5:]) for name in names if name.startswith("load<")}
        implies = {f"region={r}": {f"region!={other}" for other in self._regions if other != r} for r in self._regions}
        for text, cut in cuts.items():
            implies[f"load<{text}"] = {f"load<{other}" for other in cuts if cuts[other] > cut}
            implies[f"load>={text}"] = {f"load>={other}" for other in cuts if cuts[other] < cut}
        rows = {}
        for key, region, load, cached in zip(*self.columns.values(), strict=True):
            rows[key] = {"cached"} if cached else set()
            rows[key] |= {f"region={region}", *implies[f"region={region}"]} if region else set()
            rows[key] |= {f"load{'<' if load < c else '>='}{text}" for text, c in cuts.items() if load is not None}
        super().__init__(
            self.random, ImplyingTable(rows, [*implies, *(f"region!={r}" for r in self._regions), "cached"], implies)
        )
        return db.load(
            source, name, attribute_table=self._arrow("items"), object_table=self._arrow("objects"), **options
        )


def condition_of(random, formulas):
    condition = formulas.condition(random.choice([0, 1, 2]))
    if not formulas.table.values or random.random() < 0.4:
        return condition
    floor = formulas.utility_floor()
    if random.random() < 0.5:
        return floor
    return Expression(f"({condition.text}) AND {floor.text}", lambda *p: floor.value(*p) and condition.value(*p))
