"""One table with NULLs, decimals, large ids and awkward names, which every source must read alike."""

from decimal import Decimal

from tests.oracle import Table

TABLE = 'Lab\'s "samples"'
COLUMNS = ["sample id", 'on "sale"', "Größe", "select", "it's; %", "cost"]
TYPES = ["BIGINT", "BOOLEAN", "DECIMAL(12, 5)", "TEXT", "FLOAT8", "DECIMAL(5, 2)"]
ROWS = [
    (2**53 + 1, True, Decimal("0.10000"), "O'Brien", 0.1, Decimal("0.10")),
    (2**53, False, Decimal("0.10001"), "a,b", None, Decimal("0.20")),
    (2**63 - 1, None, None, "007", 0.30000000000000004, None),
    (-(2**63) + 1, True, Decimal("7.00000"), None, 0.3, Decimal("0.30")),
    (0, True, Decimal("0.00000"), "O'Brien", 1e300, Decimal("0.20")),
    (7, False, Decimal("9.50000"), 'é\\n"', 0.4, Decimal("9.00")),
]
OPTIONS = {"id": "sample id", "labels": "cost", "discretize": {"Größe": "threshold:0.1", "it's; %": "threshold:0.3"}}


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


def statements():
    def literal(value):
        if isinstance(value, float):
            return f"CAST('{value}' AS FLOAT8)"
        return "NULL" if value is None else "'" + value.replace("'", "''") + "'" if isinstance(value, str) else value

    columns = ", ".join(f"{quoted(column)} {kind}" for column, kind in zip(COLUMNS, TYPES, strict=True))
    rows = ", ".join(f"({', '.join(str(literal(value)) for value in row)})" for row in ROWS)
    return f"CREATE TABLE {quoted(TABLE)} ({columns})", f"INSERT INTO {quoted(TABLE)} VALUES {rows}"


def mined(db, source, **options):
    """Each pattern with its objects."""
    result = db.load(source, **OPTIONS, **options).mine("sum(objects.cost) <= 0.3 OR size = 1", objects=True)
    return {frozenset(row["items"]): frozenset(row["objects"]) for row in result.to_arrow().to_pylist()}


def expected():
    rows, costs = {}, {}
    for key, on_sale, size, word, share, cost in ROWS:
        passed = {COLUMNS[1]: on_sale, COLUMNS[2]: (size or 0) > Decimal("0.1"), COLUMNS[4]: (share or 0) > 0.3}
        rows[str(key)] = {name for name, has in (passed | {f"select={word}": word}).items() if has}
        costs[str(key)] = cost or 0
    table = Table(rows, set().union(*rows.values()))
    answer = table.answer(
        accepts=lambda items, objects: sum(map(costs.get, objects)) <= Decimal("0.3") or len(items) == 1
    )
    return {items: table.extent(items) for items in answer}
