"""A load, a stored result and an output file appear whole or not at all. DUCKMINE_KILLS asks for more kills."""

import multiprocessing
import os
import random
import resource
import signal
import time
from contextlib import contextmanager, suppress

import pytest

import duckmine
from tests.store.nightly_job import STEPS, nights_kept, run_forever, run_night, spill_forever


def test_kills_at_seeded_moments(tmp_path):
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["duckmine.api.database", "duckmine.readers.pipeline", "pyarrow.parquet"])
    run_night(tmp_path, 0)
    kept, chance, seconds_a_night = nights_kept(tmp_path), random.Random(9), None
    # Each job starts on what the last one left. The first finishes a night, to time it.
    for kill in range(int(os.environ.get("DUCKMINE_KILLS", 5))):
        ours, theirs = processes.Pipe(duplex=False)
        job = processes.Process(target=run_forever, args=(tmp_path, 1000 * (kill + 1), theirs))
        job.start()
        theirs.close()
        try:
            (_, night), started, finished = ours.recv(), time.monotonic(), []
            if seconds_a_night is None:
                finished = [ours.recv() for _ in range(len(STEPS) + 1)]
                seconds_a_night = time.monotonic() - started
            time.sleep(chance.random() * seconds_a_night)
        finally:
            job.kill()
            job.join()
        assert job.exitcode == -signal.SIGKILL
        with suppress(EOFError):
            while True:
                finished.append(ours.recv())
        reported = kept | dict(finished)
        # The step under way may have been committed without being reported.
        under_way = {STEPS[len(finished) % len(STEPS)]: night + len(finished) // len(STEPS)}
        kept = nights_kept(tmp_path)
        assert kept in (reported, reported | under_way)
    run_night(tmp_path, 1)
    assert nights_kept(tmp_path) == dict.fromkeys(STEPS, 1)


def test_kills_while_spilling(tmp_path):
    run_night(tmp_path, 0)
    chance, rows = random.Random(3), 2_000_000
    for kill in range(int(os.environ.get("DUCKMINE_KILLS", 5)) // 5):
        job = multiprocessing.get_context("forkserver").Process(target=spill_forever, args=(tmp_path, rows))
        job.start()
        try:
            while job.is_alive() and not list(tmp_path.glob(".duckmine-spill-*/*")):
                time.sleep(0.01)
            time.sleep(chance.random() * 8 * (kill > 0))
        finally:
            job.kill()
            job.join()
        assert job.exitcode == -signal.SIGKILL
        assert nights_kept(tmp_path) == dict.fromkeys(STEPS, 0)
        assert not list(tmp_path.glob(".*"))
        with duckmine.connect(tmp_path / "s.duckdb", read_only=True) as db:
            assert "large" not in db or db.sql("SELECT count(*) FROM large_incidence").fetchall() == [(rows,)]


@contextmanager
def no_file_grows_past(size):
    """To a program this is a full disk: writes fail, since Python ignores the signal."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("size", [0, 20_000, 90_000])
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
