"""The command, installed outside the checkout. Its dependencies come from this environment.

The builds share the user's kernel cache, so only the first one compiles.
"""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from duckmine.engines.native import cache, targets
from tests.conftest import ROOT

pytestmark = pytest.mark.service
BASKETS = ROOT / "examples" / "baskets.csv"
KERNELS = [*cache.SEARCH_LOOPS, *cache.OTHER_KERNELS]
LOADING_ALL = f"""
import sys
from duckmine.engines.native import loading
for name in {KERNELS}:
    loading.kernel(name, lambda: sys.exit(f"{{name}} is being compiled"))
print(loading.__file__, "numba" in sys.modules)
"""


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *map(str, arguments)], check=True)


def run(site, *arguments, **settings):
    """With a cache of its own, which starts empty."""
    environment = os.environ | {"PYTHONPATH": str(site), "DUCKMINE_CACHE": str(site.parent / "cache")} | settings
    done = subprocess.run(arguments, cwd=site.parent, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def sdist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sdist")
    pip("install", "--target", folder / "tools", "hatchling")
    command = [sys.executable, "-m", "hatchling", "build", "--target", "sdist", "--directory", folder]
    subprocess.run(command, cwd=ROOT, env=os.environ | {"PYTHONPATH": str(folder / "tools")}, check=True)
    return next(folder.glob("*.tar.gz"))


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    pip("wheel", "--no-deps", "--wheel-dir", folder := tmp_path_factory.mktemp("wheel"), ROOT)
    return next(folder.glob("*.whl"))


def test_a_wheel_names_its_platform_and_has_every_kernel_for_each_class_of_processors(wheel):
    assert "-py3-none-" in wheel.name and not wheel.name.endswith("-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        built = [name.rpartition("/")[2] for name in archive.namelist() if "/built/" in name]
    assert sorted(built) == sorted(cache.file_name(name, t) for name in KERNELS for t in targets.of_platform())


@pytest.mark.parametrize("origin", ["wheel", "sdist", "git"])
def test_an_installed_copy_mines_a_file_without_compiling(request, tmp_path, origin):
    if origin == "git" and not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    package = f"git+{ROOT.as_uri()}" if origin == "git" else request.getfixturevalue(origin)
    pip("install", "--no-deps", "--target", site := tmp_path / "site", package)

    for features in ("", "-avx2"):
        loaded = run(site, sys.executable, "-c", LOADING_ALL, NUMBA_CPU_FEATURES=features)
        assert loaded.startswith(str(site)) and loaded.endswith("False\n")
    assert (site / "duckmine" / "py.typed").exists()
    command = site / "bin" / "duckmine"
    assert run(site, command, "mine", BASKETS, "--db", "s.duckdb", "--name", "r", "--count") == "8\n"
    run(site, command, "report", "r", "--db", "s.duckdb", "-o", "report.html")
    assert "butter" in (tmp_path / "report.html").read_text()


def test_an_editable_install_builds_the_kernels_into_its_checkout(sdist, tmp_path):
    shutil.unpack_archive(sdist, tmp_path / "source")
    (checkout,) = (tmp_path / "source").iterdir()
    assert not list(checkout.rglob("built"))
    pip("install", "--no-deps", "--target", tmp_path / "site", "--editable", checkout)
    assert run(checkout, sys.executable, "-c", LOADING_ALL).startswith(str(checkout))
