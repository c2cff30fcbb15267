"""A PostgreSQL server, an S3 server and a Spark cluster of our own, on the loopback interface."""

import importlib.util
import os
import pwd
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.warehouse.buckets import seaweed
from tests.warehouse.databases import PASSWORD, Postgres, Sqlite, require


def _postgres_programs():
    on_path = shutil.which("initdb")
    found = [Path(on_path)] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return found[-1].resolve().parent if found else None


@pytest.fixture(scope="session")
def postgres_server():
    """The URL of a running server."""
    programs = _postgres_programs()
    require(programs, "PostgreSQL is not installed")
    # The server refuses to run as root, and another user cannot enter pytest's folders.
    user = pwd.getpwnam("nobody") if os.geteuid() == 0 else None
    identity = {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []} if user else {}
    with tempfile.TemporaryDirectory(prefix="duckmine-postgres-") as folder, socket.socket() as probe:

        def run(program, *arguments):
            command = [programs / program, "--pgdata=data", *arguments]
            subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=120, **identity)

        if user:
            os.chown(folder, user.pw_uid, user.pw_gid)
        Path(folder, "password").write_text(PASSWORD)
        Path(folder, "password").chmod(0o644)
        run("initdb", "--username=analyst", "--pwfile=password", "--auth=scram-sha-256", "-EUTF8", "--no-locale", "-N")
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        options = f"-p {port} -c listen_addresses=127.0.0.1 -c unix_socket_directories='' -c fsync=off"
        options += " -c shared_preload_libraries=pg_stat_statements"
        run("pg_ctl", "start", "--wait", "--log=log", f"--options={options}")
        try:
            yield f"postgresql://analyst:{PASSWORD}@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "stop", "--wait", "--mode=immediate")


@pytest.fixture
def postgres(postgres_server):
    """An empty database."""
    database = Postgres(postgres_server)
    for (schema,) in database.rows("SELECT nspname::text FROM pg_namespace WHERE nspname !~ '^(pg_|information_)'"):
        database.run(f'DROP SCHEMA "{schema}" CASCADE')
    database.run("CREATE SCHEMA public")
    return database


@pytest.fixture
def sqlite(tmp_path):
    return Sqlite(tmp_path / "the shop.sqlite")


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.service)])
def warehouse(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def s3_server(tmp_path_factory):
    """SeaweedFS, which .ci/run installs."""
    require(program := shutil.which("weed"), "SeaweedFS (weed) is not installed")
    with seaweed(program, tmp_path_factory.mktemp("s3")) as server:
        yield server


@pytest.fixture
def bucket(s3_server, monkeypatch, tmp_path):
    """An empty bucket, and AWS settings that lead to its server and nowhere else."""
    for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    for name, value in s3_server.settings(tmp_path).items():
        monkeypatch.setenv(name, value)
    return s3_server.new_bucket()


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    """Two executor processes."""
    require(importlib.util.find_spec("pyspark") and shutil.which("java"), "pyspark or Java is not installed")
    from benchmarks.spark import local_cluster

    with local_cluster(2, tmp_path_factory.mktemp("spark")) as session:
        yield session
