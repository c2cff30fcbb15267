"""The command, installed outside the checkout. Its dependencies come from this environment."""

import os
import subprocess
import sys

import pytest

from tests.conftest import ROOT

pytestmark = pytest.mark.service


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *map(str, arguments)], check=True)


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_mines_a_file(tmp_path, origin):
    if origin == "wheel":
        pip("wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
    elif not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    package = next(tmp_path.glob("*.whl")) if origin == "wheel" else f"git+{ROOT.as_uri()}"
    pip("install", "--no-deps", "--target", site := tmp_path / "site", package)

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.run(
            arguments, cwd=tmp_path, env=environment, check=True, capture_output=True, text=True
        ).stdout

    assert run(sys.executable, "-c", "import duckmine; print(duckmine.__file__)").startswith(str(site))
    assert (site / "duckmine" / "py.typed").exists()
    command = site / "bin" / "duckmine"
    assert (
        run(command, "mine", ROOT / "examples" / "baskets.csv", "--db", "s.duckdb", "--name", "r", "--count") == "8\n"
    )
    run(command, "report", "r", "--db", "s.duckdb", "-o", "report.html")
    assert "butter" in (tmp_path / "report.html").read_text()
