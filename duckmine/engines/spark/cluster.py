"""Finding the Spark session, and running jobs on it in the background."""

from __future__ import annotations

import os
import re
import sys
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from duckmine.errors import DuckmineError, InputError, ResourceError, import_extra

_MOST_JOBS_AT_ONCE = 256
POLL_SECONDS = 0.05
_LOOPBACK = {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1", "spark.ui.enabled": "false"}
_PROPERTIES_OF_A_THREAD = ("spark.scheduler.pool", "spark.jobGroup.id", "spark.job.description")
_lock = threading.Lock()
# However blocks overlap, the last to end restores what the first found.
_interpreters: list[str] = []


def spark_session(wanted: Any) -> Any:
    """A SparkSession, that of a master URL, or with None the one that Spark's settings give.

    A session that is started here stays for later queries, as it does with Spark's `getOrCreate`.
    """
    pyspark = import_extra("pyspark", "spark")
    if wanted is None or isinstance(wanted, str):
        with _lock:
            wanted = _session(pyspark, wanted)
    try:
        _ = wanted.sparkContext
    except Exception as error:
        raise InputError(
            f"spark= takes a classic SparkSession or a master URL, not this {type(wanted).__name__}. "
            "Spark Connect has no broadcasts."
        ) from error
    return wanted


def _session(pyspark: Any, master: str | None) -> Any:
    builder = import_extra("pyspark.sql", "spark").SparkSession.builder
    running = pyspark.SparkContext._active_spark_context  # noqa: SLF001
    if running is not None:
        if master not in (None, running.master):
            raise InputError(f"Spark is already running here on {running.master}. Stop it, or leave out --spark.")
        return builder.getOrCreate()
    builder = builder.appName("duckmine").config(
        map={"spark.ui.showConsoleProgress": "false", "spark.log.level": "OFF"}
    )
    if master is not None:
        builder = builder.master(master).config(map=_LOOPBACK if master.startswith("local") else {})
    try:
        return builder.getOrCreate()
    except Exception as error:
        raise InputError(
            f"Spark did not start: {_cause(error)}. Check --spark, and that Java 17 or later is installed."
        ) from error


class Jobs:
    """Spark jobs that share a broadcast. Several run at once, so that Spark never waits for one job's last task."""

    def __init__(self, context: Any, broadcast: Any, threads: ThreadPoolExecutor) -> None:
        self.running: set[Future[list[Any]]] = set()
        self._context = context
        self._broadcast = broadcast
        self._threads = threads
        self._tag = f"duckmine-{uuid.uuid4().hex}"
        self._inherited = {name: context.getLocalProperty(name) for name in _PROPERTIES_OF_A_THREAD}

    def start(self, function: Callable[[Any, Any], Any], arguments: Sequence[Any]) -> None:
        """One task for each argument, which calls `function(broadcast, argument)`."""
        with _reworded(), our_python_where_local(self._context):
            mapped = self._context.parallelize(arguments, len(arguments)).map(partial(function, self._broadcast))
            # Asking for the id builds the job, with the interpreter that is set now.
            mapped.id()
        self.submit(mapped.collect)

    def submit(self, action: Callable[[], Any]) -> Future[Any]:
        self.running.add(job := self._threads.submit(self._tagged, action))
        return job

    def _tagged(self, action: Callable[[], Any]) -> Any:
        with _reworded():
            for name, value in self._inherited.items():
                self._context.setLocalProperty(name, value)
            self._context.addJobTag(self._tag)
            return action()

    def cancel(self) -> None:
        # A job that is just being submitted escapes a single call.
        while any(not job.done() for job in self.running):
            self._context.cancelJobsWithTag(self._tag)
            wait(self.running, 0.1)


@contextmanager
def jobs_sharing(context: Any, value: object) -> Iterator[Jobs]:
    with _reworded():
        broadcast = context.broadcast(value)
    threads = ThreadPoolExecutor(_MOST_JOBS_AT_ONCE, "duckmine-spark")
    jobs = Jobs(context, broadcast, threads)
    try:
        yield jobs
    finally:
        threads.shutdown(wait=False)
        # If Spark itself has gone, there is nothing left to clean.
        with suppress(Exception):
            jobs.cancel()
            broadcast.destroy()


def acted(context: Any, action: Callable[[], Any], check: Callable[[], None]) -> Any:
    """The value of a Spark action, whose jobs are cancelled on Ctrl-C or when `check` raises."""
    with ThreadPoolExecutor(1, "duckmine-spark") as thread, our_python_where_local(context):
        with _reworded():
            jobs = Jobs(context, None, thread)
        job = jobs.submit(action)
        try:
            while not wait([job], POLL_SECONDS).done:
                check()
        finally:
            with suppress(Exception):
                jobs.cancel()
    return job.result()


@contextmanager
def our_python_where_local(context: Any) -> Iterator[None]:
    """Spark's default is the first python3 on the path, which need not have duckmine."""
    with _lock:
        _interpreters.append(context.pythonExec)
        if context.master.startswith("local") and "PYSPARK_PYTHON" not in os.environ:
            context.pythonExec = sys.executable
    try:
        yield
    finally:
        with _lock:
            context.pythonExec = _interpreters.pop()


@contextmanager
def _reworded() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # Spark fails with the classes of pyspark and of py4j, and a stopped context with an AttributeError.
        cause = _cause(error)
        failure: DuckmineError = ResourceError(f"The Spark job failed: {cause}. See the executors' logs.")
        if "ModuleNotFoundError" in cause:
            failure = InputError(f"An executor failed with {cause}. Install duckmine in the executors' Python.")
        elif isinstance(error, AttributeError):
            failure = InputError("The Spark session has been stopped. Pass a running one.")
        raise failure from error


def _cause(error: Exception) -> str:
    """The line that matters among Java's and Python's stack traces."""
    text = str(error)
    found = re.search(r"^\w[\w.]*Error: .*", text, re.MULTILINE) or re.search(r"Exception: (.*)", text)
    return (found[found.lastindex or 0] if found else text.partition("\n")[0])[:400].rstrip(". ")
