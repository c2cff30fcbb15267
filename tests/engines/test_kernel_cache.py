"""The files of the kernel cache, and what their names depend on."""

import ast
import os
import shutil
import subprocess
import sys

import pytest

from duckmine.engines.native import cache
from duckmine.engines.native.targets import Target
from tests.conftest import ROOT

NATIVE = "duckmine/engines/native"
FILE = cache.file_name("filter_1", Target("generic"))
OTHER_FILE = cache.file_name("filter_2", Target("generic"))


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("DUCKMINE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "BUILT", tmp_path / "built")
    cache.BUILT.mkdir()
    return cache.folder()


def name_in_a_copy(folder, edit=None, setup="pass"):
    """FILE, as a copy of the package would call it after one replacement in one of its sources."""
    shutil.copytree(ROOT / "duckmine", folder / "duckmine", copy_function=shutil.copy)
    if edit:
        path, old, new = edit
        text = (folder / path).read_text()
        assert old in text
        (folder / path).write_text(text.replace(old, new, 1))
    script = f"""{setup}
from duckmine.engines.native import cache
assert cache.__file__.startswith({str(folder)!r})
print(cache.file_name("filter_1", cache.Target("generic")))"""
    return subprocess.check_output([sys.executable, "-c", script], cwd=folder, text=True).strip()


def test_the_name_ignores_paths_times_and_the_text_around_imported_constants(tmp_path):
    assert name_in_a_copy(tmp_path, ("duckmine/plan/predicate.py", '"""', '"""Reworded. ')) == FILE


@pytest.mark.parametrize(
    "change",
    [
        {"edit": (f"{NATIVE}/kernels/sorting.py", "_FEW = ", "_FEW = 1 + ")},
        {"edit": (f"{NATIVE}/shapes.py", "others: Int32s", "others: Int64s")},
        {"edit": ("duckmine/plan/predicate.py", "RELATIVE_SLACK = ", "RELATIVE_SLACK = 2 * ")},
        {"setup": "import llvmlite; llvmlite.__version__ = '0.1'"},
        {"setup": "import platform; platform.machine = lambda: 'vax'"},
    ],
    ids=["kernel", "type", "constant", "llvmlite", "platform"],
)
def test_the_name_follows_whatever_decides_the_machine_code(tmp_path, change):
    assert name_in_a_copy(tmp_path, **change) != FILE


def test_each_target_has_a_name_of_its_own():
    targets = [Target("x86-64-v2"), Target("x86-64-v3"), Target("x86-64-v3", checks_bounds=True)]
    assert len({cache.file_name("filter_1", target) for target in targets}) == 3


def test_kernels_import_nothing_that_the_name_does_not_cover():
    covered = tuple(f"duckmine.engines.native.{part}" for part in ("kernels", "shapes"))
    imported = {
        f"{node.module}.{name.name}"
        for path in (ROOT / NATIVE / "kernels").glob("*.py")
        if path.name != "compiler.py"
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("duckmine")
        for name in node.names
    }
    assert imported and not [name for name in imported if not name.startswith(covered)]


@pytest.mark.parametrize(
    "damage",
    [lambda content: b"", lambda content: content[:-1], lambda content: content.replace(b"machine", b"\0achine")],
    ids=["emptied", "truncated", "overwritten"],
)
def test_a_damaged_file_is_not_found(home, damage):
    cache.keep(FILE, b"machine code")
    assert cache.find(FILE) == b"machine code"
    (home / FILE).write_bytes(damage((home / FILE).read_bytes()))
    assert cache.find(FILE) is None


def test_a_file_under_the_name_of_another_kernel_is_not_found(home):
    cache.keep(FILE, b"machine code")
    (home / FILE).rename(home / OTHER_FILE)
    assert cache.find(OTHER_FILE) is None


def test_a_built_kernel_replaces_a_damaged_one(home):
    cache.write(cache.BUILT, FILE, b"machine code")
    (home / FILE).write_bytes(b"rubbish")
    assert cache.find(FILE) == cache.read(home, FILE) == b"machine code"


def test_a_built_kernel_needs_no_cache_folder(home, monkeypatch):
    cache.write(cache.BUILT, FILE, b"machine code")
    monkeypatch.setenv("DUCKMINE_CACHE", str(cache.BUILT / FILE / "below a file"))
    assert cache.find(FILE) == b"machine code"


def test_a_write_that_fails_halfway_leaves_the_old_file_and_no_other(home):
    resource = pytest.importorskip("resource")
    cache.keep(FILE, b"old")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, usual[1]))
    try:
        cache.keep(FILE, bytes(2000))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert cache.find(FILE) == b"old"
    assert [path.name for path in home.iterdir()] == [FILE]


def test_the_kernels_unused_longest_are_dropped_and_other_files_stay(home, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 3500)
    (home / "notes.txt").write_bytes(bytes(5000))
    files = [cache.file_name(name, Target("generic")) for name in list(cache.OTHER_KERNELS)[:4]]
    for age, file in enumerate(files[:3]):
        cache.keep(file, bytes(1000))
        os.utime(home / file, (age, age))
    assert cache.find(files[0])
    cache.keep(files[3], bytes(1000))
    assert {path.name for path in home.iterdir()} == {"notes.txt", files[0], files[2], files[3]}


def test_the_folder_of_another_user_is_not_read(home, monkeypatch):
    cache.keep(FILE, b"machine code")
    monkeypatch.setattr(os, "getuid", lambda: home.stat().st_uid + 1, raising=False)
    assert cache.find(FILE) is None
