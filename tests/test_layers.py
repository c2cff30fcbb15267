import ast

from tests.conftest import ROOT

# A module imports from its own part and from parts on later lines.
LAYERS = [
    {"__main__"},
    {"cli", "compat", "sklearn"},
    {"__init__"},
    {"api"},
    {"report"},
    {"analysis", "output"},
    {"engines"},
    {"planner", "readers"},
    {"constraints", "store"},
    {"sets", "memory", "progress"},
    {"sides", "errors"},
]
LEVELS = {part: level for level, parts in enumerate(LAYERS) for part in parts}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module == "duckmine":
            yield from (
                name.name if name.name in LEVELS else "__init__" for name in node.names if name.name != "__version__"
            )
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("duckmine."):
            yield node.module.split(".")[1]
        elif isinstance(node, ast.Import):
            yield from ("__init__" for name in node.names if name.name.partition(".")[0] == "duckmine")


def test_imports_run_one_way():
    backwards = []
    for path in (ROOT / "duckmine").rglob("*.py"):
        own = path.relative_to(ROOT / "duckmine").parts[0].removesuffix(".py")
        backwards += [f"{path} → {p}" for p in imported_parts(path) if p != own and LEVELS[p] <= LEVELS[own]]
    assert not backwards


def test_the_oracles_import_nothing_from_the_package():
    oracles = list((ROOT / "tests").rglob("*oracle.py"))
    assert not [part for path in oracles if not path.name.startswith("test_") for part in imported_parts(path)]
