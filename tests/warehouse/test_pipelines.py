import os
import shlex
import shutil
import subprocess
import sys

import duckdb
import pyarrow.parquet as pq
import pytest

import duckmine
from tests.manual import ROOT, blocks
from tests.warehouse.databases import require


def test_a_dashboard_reads_on_while_its_file_is_replaced(tmp_path):
    path = tmp_path / "bundles.parquet"
    duckmine.mine([["p", "q"], ["p"]]).export(path, keys=True)
    dashboard = duckdb.connect().execute(f"CREATE VIEW bundles AS FROM '{path}'")
    keys = "SELECT items[1], size, pattern_key FROM bundles ORDER BY size"
    before = dashboard.execute(keys).fetchall()
    with pq.ParquetFile(path) as half_read:
        duckmine.mine([["q", "p"], ["q", "p"], ["q"]]).export(path, keys=True)
        assert sorted(half_read.read()["support"].to_pylist()) == [1, 2]
    after = dashboard.execute(keys).fetchall()
    assert after[0][:2] == ("q", 1)
    assert after[1][2] == before[1][2]


def test_the_sql_model_is_what_compile_prints(cli):
    _, command, model = (ROOT / "examples/dbt/models/bundles_in_sql.sql").read_text().split("\n", 2)
    printed = cli(*shlex.split(command.removeprefix("-- duckmine "))).out
    assert model == printed.replace('"baskets"', "{{ ref('baskets') }}")


@pytest.mark.service
def test_the_dbt_project_builds_twice_and_leaves_only_its_models(tmp_path):
    # Into a folder of its own, since dbt pins libraries that the other tools need newer.
    (command,) = (
        line for _, text in blocks("docs/warehouse.md") for line in text.splitlines() if "pip install" in line
    )
    wanted = [*shlex.split(command, comments=True)[2:], f"duckdb=={duckdb.__version__}"]
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--target", tmp_path / "lib", *wanted]
    installed = subprocess.run(install, capture_output=True, text=True, timeout=600)
    require(installed.returncode == 0, f"dbt-duckdb could not be installed: {installed.stderr[-300:]}")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "lib")}
    project = shutil.copytree(ROOT / "examples/dbt", tmp_path / "dbt", ignore=shutil.ignore_patterns("*.duckdb"))
    for _ in range(2):
        command = [sys.executable, tmp_path / "lib/bin/dbt", "build", "--no-version-check"]
        built = subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True, timeout=300)
        assert built.returncode == 0, built.stdout + built.stderr
    with duckdb.connect(project / "shop.duckdb") as connection:
        tables = {name for (name,) in connection.sql("SELECT table_name FROM information_schema.tables").fetchall()}
        bundles, in_sql = (
            connection.sql(f"SELECT array_to_string(list_sort(items), ' '), support FROM {model} ORDER BY 1").fetchall()
            for model in ("bundles", "bundles_in_sql")
        )
    assert in_sql == bundles
    assert tables == {"order_lines", "baskets", "bundles", "bundles_in_sql", "bundle_products"}
    assert dict(bundles) == {
        "bread butter": 4,
        "bread jam": 3,
        "coffee milk": 3,
        "bread butter jam": 2,
        "coffee milk sugar": 2,
    }
