"""A load, a stored result and an output file appear whole or not at all. DUCKMINE_KILLS asks for more kills."""

import os
import random
import resource
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

import duckmine
from tests.store.nightly_job import STEPS, nights_kept, run_night

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize("seed", range(int(os.environ.get("DUCKMINE_KILLS", 3))))
def test_kill_at_a_seeded_moment(tmp_path, seed):
    command = [sys.executable, "-m", "tests.store.nightly_job", tmp_path, "0"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as job:
        try:
            # The second night times the step in which the third is killed.
            lines, times = [], []
            while len(lines) < 2 * len(STEPS) + seed % len(STEPS):
                lines.append(job.stdout.readline())
                times.append(time.monotonic())
            time.sleep(random.Random(seed).random() * (times[-len(STEPS)] - times[-len(STEPS) - 1]))
        finally:
            job.kill()
        finished = {step: int(night) for step, night in map(str.split, [*lines, *job.stdout])}
    kept = nights_kept(tmp_path)
    assert all(kept[step] - finished[step] in (0, 1) for step in STEPS), (kept, finished)
    run_night(tmp_path, 99)
    assert nights_kept(tmp_path) == dict.fromkeys(STEPS, 99)


@contextmanager
def no_file_grows_past(size):
    """To a program this is a full disk: writes fail, since Python ignores the signal."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("size", [0, 60_000, 400_000])
def test_a_full_disk_keeps_what_was_stored(tmp_path, size):
    run_night(tmp_path, 0)
    finished = []
    with pytest.raises(duckmine.StoreError, match="disk is full"), no_file_grows_past(size):
        run_night(tmp_path, 1, finished.append)
    assert nights_kept(tmp_path) == {step: int(step in finished) for step in STEPS}
    assert not list(tmp_path.glob(".*"))
    run_night(tmp_path, 2)
    assert nights_kept(tmp_path) == dict.fromkeys(STEPS, 2)


def test_a_full_disk_keeps_the_old_file(tmp_path):
    result = duckmine.mine([[f"item {number}"] for number in range(500)])
    for name in ("out.parquet", "out.csv"):
        (tmp_path / name).write_text("old")
        with pytest.raises(duckmine.StoreError, match="disk is full"), no_file_grows_past(1000):
            result.export(tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old", "old"]


def test_a_full_disk_leaves_no_half_made_database(tmp_path):
    with pytest.raises(duckmine.StoreError, match="disk is full"), no_file_grows_past(5000):
        duckmine.connect(tmp_path / "s.duckdb")
    assert not list(tmp_path.iterdir())
