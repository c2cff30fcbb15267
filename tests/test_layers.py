"""The package's imports: down the layers only, in no circle, and of no private name. Those inside functions count."""

import ast
from graphlib import TopologicalSorter

from tests.conftest import ROOT

# A module imports from its own part and from parts on later lines.
LAYERS = [
    {"__main__"},
    {"cli", "compat", "sklearn"},
    {"__init__"},
    {"api"},
    {"report"},
    {"output", "warehouses"},
    {"mining"},
    {"engines"},
    {"plan", "results"},
    {"context"},
    {"readers", "query"},
    {"constraints", "store"},
    {"limits"},
    {"sets", "memory", "progress"},
    {"sides", "errors"},
]
LEVELS = {part: level for level, parts in enumerate(LAYERS) for part in parts}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "duckmine").rglob("*.py")
}


def imports(path):
    """Each (module, name) that a file takes from the package."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom) and node.module in MODULES:
            for name in (alias.name for alias in node.names if alias.name != "__version__"):
                yield (f"{node.module}.{name}", "") if f"{node.module}.{name}" in MODULES else (node.module, name)


GRAPH = {module: {imported for imported, _ in imports(path)} - {module} for module, path in MODULES.items()}


def part_of(module):
    return [*module.split("."), "__init__"][1]


def test_imports_run_down_the_layers():
    edges = ((module, imported) for module in GRAPH for imported in GRAPH[module])
    crossing = ((upper, lower) for upper, lower in edges if part_of(upper) != part_of(lower))
    assert not [(upper, lower) for upper, lower in crossing if LEVELS[part_of(lower)] <= LEVELS[part_of(upper)]]


def test_there_is_no_import_circle():
    assert set(TopologicalSorter(GRAPH).static_order()) == set(MODULES)


def test_no_private_name_is_imported():
    assert not [(module, name) for module, path in MODULES.items() for _, name in imports(path) if name.startswith("_")]


def test_the_oracles_import_nothing_from_the_package():
    oracles = [path for path in (ROOT / "tests").rglob("*oracle.py") if not path.name.startswith("test_")]
    assert oracles and not [found for path in oracles for found in imports(path)]
