"""Loading and calling kernels, and the compiler's process. `enter_sets` stands in for all, as it compiles fast."""

import os
import subprocess
import sys
import threading

import numpy as np
import pytest

from duckmine.engines.native import building, cache, loading, targets
from duckmine.errors import DuckmineError
from tests.conftest import ROOT

ON_X86 = pytest.mark.skipif(len(targets.of_platform()) == 1, reason="only x86 has several classes of processors")
# The sets {0} and {0, 1} have the keys 2 and 4, and so go to those places of the table, with their supports plus 1.
SETS = "np.array([0, 1, 3]), np.array([0, 0, 1], np.int32), np.array([2, 0, 2, 0])"
ARGUMENTS = f"{SETS}, (table := np.zeros(8, np.int64)), np.array([6, 4], np.int32)"
ENTERING = f"""
import sys, numpy as np
from duckmine.engines.native.loading import kernel
waits = []
kernel("enter_sets", lambda: waits.append(1))({ARGUMENTS}, 0, 2)
print(table.tolist(), "compiled" if waits else "found", "numba" in sys.modules)
"""


def python(script, **settings):
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, env=os.environ | settings, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.fixture
def nothing_compiled(tmp_path, monkeypatch):
    """Also gives the lines that do the same in another process."""
    monkeypatch.setenv("DUCKMINE_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "BUILT", tmp_path / "none")
    monkeypatch.setattr(loading, "_loaded", {})
    return "from duckmine.engines.native import cache; cache.BUILT /= 'none'\n"


@pytest.fixture
def compilers(monkeypatch):
    """The processes that have been started."""
    started, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *args, **kwargs: started.append(start(*args, **kwargs)) or started[-1]
    )
    return started


def test_a_kernel_is_compiled_once_and_again_when_damaged(nothing_compiled, tmp_path):
    assert python(nothing_compiled + ENTERING, NUMBA_DISABLE_JIT="1") == "[0, 0, 2, 7, 4, 5, 0, 0] compiled False"
    assert python(nothing_compiled + ENTERING) == "[0, 0, 2, 7, 4, 5, 0, 0] found False"
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-100] + bytes(100))
    assert python(nothing_compiled + ENTERING) == "[0, 0, 2, 7, 4, 5, 0, 0] compiled False"


def test_a_kernel_that_cannot_be_saved_is_still_used(nothing_compiled, tmp_path):
    (tmp_path / "file").touch()
    assert (
        python(nothing_compiled + ENTERING, DUCKMINE_CACHE=str(tmp_path / "file"))
        == "[0, 0, 2, 7, 4, 5, 0, 0] compiled False"
    )


def test_threads_share_one_compiler(nothing_compiled, compilers):
    kernels = []
    threads = [threading.Thread(target=lambda: kernels.append(loading.kernel("enter_sets", int))) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (len(kernels), len(set(kernels)), len(compilers)) == (3, 1, 1)


def test_an_interrupt_stops_the_compiler(nothing_compiled, compilers, tmp_path):
    def interrupt():
        raise KeyboardInterrupt

    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            loading.kernel("deliver_0", interrupt)
    assert [compiler.returncode not in (None, 0) for compiler in compilers] == [True, True]
    assert not list(tmp_path.iterdir())


def test_the_compiler_ends_when_its_parent_is_gone(nothing_compiled, compilers):
    """All that it can see of that is the end of its input."""
    with pytest.raises(DuckmineError, match="ended with status 1"):
        loading.kernel("deliver_0", lambda: compilers[0].stdin.close())


def test_a_compiler_that_fails_is_explained(nothing_compiled, tmp_path, monkeypatch):
    (tmp_path / "numba.py").write_text("raise ImportError('Numba needs another NumPy')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(DuckmineError, match=r"enter_sets: ImportError: Numba needs another NumPy\. .*--engine sql"):
        loading.kernel("enter_sets", int)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    with pytest.raises(DuckmineError, match="does not start"):
        loading.kernel("enter_sets", int)


def test_code_from_sources_that_changed_meanwhile_is_not_run(nothing_compiled, monkeypatch):
    monkeypatch.setattr(cache, "_content", lambda name: b"as they were")
    with pytest.raises(DuckmineError, match="Start it again"):
        loading.kernel("enter_sets", int)


def test_building_needs_only_what_numba_brings():
    script = """
import sys
from duckmine.engines.native import building
from duckmine.engines.native.kernels import compiler
print(sorted({"click", "duckdb", "pyarrow", "rich", "sqlglot"} & set(sys.modules)))"""
    assert python(script) == "[]"


def test_a_build_takes_what_the_cache_has_and_drops_stale_files(nothing_compiled, compilers, tmp_path):
    names = [*cache.SEARCH_LOOPS, *cache.OTHER_KERNELS]
    codes = {cache.file_name(name, target): name.encode() for name in names for target in targets.of_platform()}
    for file, code in codes.items():
        cache.keep(file, code)
    (built := tmp_path / "built").mkdir()
    (built / "stale").touch()
    building.build(built, targets.of_platform())
    assert {path.name: cache.read(built, path.name) for path in built.iterdir()} == codes
    assert not compilers


@pytest.mark.parametrize("ids", [np.zeros(3, np.int64), np.zeros(6, np.int32)[::2], np.zeros((3, 1), np.int32)])
def test_an_array_that_would_be_misread_is_refused(ids):
    with pytest.raises(TypeError, match="int32"):
        loading.kernel("enter_sets", int)(np.array([0, 1, 3]), ids, np.arange(4), np.zeros(8, np.int64), ids, 0, 2)


@ON_X86
@pytest.mark.parametrize(
    ("lacking", "expected"),
    [(None, "x86-64-v4"), ("avx512vpopcntdq", "x86-64-v3"), ("bmi2", "x86-64-v2"), ("popcnt", "generic")],
)
def test_a_processor_gets_the_best_class_whose_features_it_has(monkeypatch, lacking, expected):
    everything = set(targets.of_platform()[0].features)
    monkeypatch.delenv("NUMBA_CPU_FEATURES", raising=False)
    monkeypatch.setattr(targets, "host_features", lambda: everything - {lacking})
    assert targets.of_host().processor == expected
    monkeypatch.setattr(targets, "host_features", lambda: set(everything))
    monkeypatch.setenv("NUMBA_CPU_FEATURES", f"+sse2,-{lacking}")
    assert targets.of_host().processor == expected


@ON_X86
def test_the_features_of_this_processor_are_those_that_llvm_finds():
    import llvmlite.binding as llvm

    wanted, found = set(targets.of_platform()[0].features), llvm.get_host_cpu_features()
    assert targets.host_features() & wanted == {feature for feature in wanted if found[feature]}


@ON_X86
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has two ways to link")
@pytest.mark.parametrize("directly", [True, False])
def test_a_kernel_that_is_linked_either_way_finds_the_same(db, directly):
    data = "np.random.default_rng(0).random((700, 30)) < 0.1"
    script = f"""
import duckmine, sys, numpy as np
from duckmine.engines.native import linking
{"" if directly else "linking.link_directly = lambda object_file: None"}
print(duckmine.connect().load({data}).count("size / support > 0.5"), "llvmlite.binding" in sys.modules)"""
    expected = db.load(np.random.default_rng(0).random((700, 30)) < 0.1).count("size / support > 0.5", engine="sql")
    assert python(script) == f"{expected} {not directly}"


@ON_X86
def test_a_search_without_avx2_or_bmi2_finds_the_same(db):
    """A minimum size on the searched side is what needs the bit of a rank."""
    data = "np.random.default_rng(0).random((20, 200)) < 0.4"
    script = f"""
import duckmine, numpy as np
print(duckmine.connect().load({data}).count(min_support=6, engine="native", search="objects"))"""
    expected = db.load(np.random.default_rng(0).random((20, 200)) < 0.4).count(min_support=6, engine="sql")
    assert python(script, NUMBA_CPU_FEATURES="-avx2,-bmi2") == str(expected)


@pytest.mark.parametrize("array", ["cursors", "onward", "pool"])
def test_checked_kernels_fail_out_of_bounds(array):
    """`cursors` is indexed in the search loop, `onward` by a hand-written instruction, and `pool` by both."""
    script = f"""
import duckmine, numpy as np
from duckmine.engines.native import loading

def shortened(record):
    return record._replace({array}=record.{array}[:1]) if hasattr(record, "{array}") else record

dataset = duckmine.connect().load(np.random.default_rng(0).random((8, 200)) < 0.5)
print(dataset.count(engine="native", search="objects") > 100)
call = loading._Kernel.__call__
loading._Kernel.__call__ = lambda kernel, *arguments: call(kernel, *map(shortened, arguments))
try:
    dataset.count("size > 1", engine="native", search="objects")
except IndexError as error:
    print(error)
"""
    assert python(script, NUMBA_BOUNDSCHECK="1").splitlines() == ["True", "filter_1 went out of the bounds of an array"]
