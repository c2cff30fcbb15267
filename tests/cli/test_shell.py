"""The commands are a shell over the public interface."""

import ast
import resource
import subprocess
import sys

import pytest

import duckmine
from tests.conftest import ROOT

BASKETS = ROOT / "examples" / "baskets.csv"
# Besides the top-level names: the errors, and the wording of tables and summaries.
ALLOWED = ("duckmine.cli", "duckmine.errors", "duckmine.output.display", "duckmine.output.summary")


def trespasses(tree):
    public = {*duckmine.__all__, "__version__"}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module == "duckmine":
            yield from {alias.name for alias in node.names} - public
        elif isinstance(node, ast.Import | ast.ImportFrom):
            modules = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            yield from (name for name in modules if name.startswith("duckmine.") and not name.startswith(ALLOWED))
        elif isinstance(node, ast.Attribute):
            owner, is_special = ast.unparse(node.value), node.attr.endswith("__") and "duckmine" not in node.attr
            is_private = node.attr.startswith("_") and not is_special and owner not in ("self", "os")
            if is_private or (owner == "duckmine" and node.attr not in public):
                yield ast.unparse(node)


def test_the_commands_use_only_public_names():
    paths = (ROOT / "duckmine" / "cli").glob("*.py")
    assert [(path.name, found) for path in paths for found in trespasses(ast.parse(path.read_text()))] == []
    bad = "from duckmine import query; import duckmine.api; from duckmine.sets import IdLists; db._store; duckmine.plan"
    assert len(list(trespasses(ast.parse(bad)))) == 5


def test_help_imports_nothing_heavy():
    script = "import sys; from duckmine.cli import run; run(['--help']); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "contrast" in done.stdout
    assert not {"duckdb", "numpy", "pyarrow", "sqlglot", "numba", "rich"} & set(done.stderr.split())


@pytest.mark.parametrize(
    ("command", "flags", "asked"),
    [
        ("mine", [], "kind=closed"),
        ("rules", ["--min-confidence", "0.5"], "min_confidence=0.5"),
        ("contrast", ["--target", "object IN ('1', '2')"], "alpha=0.05"),
    ],
)
def test_any_question_is_explained_and_not_run(cli, tmp_path, command, flags, asked):
    query = BASKETS, "--engine", "sql", *flags
    status, out, err = cli(command, *query, "--explain", "--db", "s.duckdb", "--name", "r", "-o", "out.csv")
    assert (status, list(tmp_path.iterdir())) == (0, [])
    assert asked in out and "Nothing was written" in err
    assert asked in cli("explain", *query).out


def test_explain_takes_the_name_of_a_question(cli):
    assert "kind=all" in cli("explain", BASKETS, "--question", "rules", "--engine", "sql").out


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
@pytest.mark.parametrize("megabytes", [150, 400, 850])
def test_a_tight_address_space_gives_the_answer_or_a_message(megabytes):
    done = subprocess.run(
        [sys.executable, "-m", "duckmine", "mine", BASKETS, "--count", "--engine", "sql"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2),
        capture_output=True,
        text=True,
    )
    assert "Traceback" not in done.stderr
    assert (done.returncode, done.stdout) == (0, "8\n") or (done.returncode == 3 and "Raise " in done.stderr)
