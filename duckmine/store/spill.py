"""The folders into which DuckDB spills. It makes one when needed and removes it on closing, but not when killed."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
import uuid
import zlib
from contextlib import suppress
from pathlib import Path


def spill_folder(database: Path | None = None) -> str:
    """A new name beside a database file, or else among the temporary files. What dead processes left there goes."""
    places = [Path(tempfile.gettempdir())]
    if database is not None and os.access(database.parent, os.W_OK):
        places.append(database.absolute().parent)
    prefix = f".duckmine-spill-{_machine()}-"
    for place in places if os.name == "posix" else ():
        for left in place.glob(f"{prefix}*"):
            if (owner := re.fullmatch(r"(\d{1,9})-\w+", left.name.removeprefix(prefix))) and _is_dead(int(owner[1])):
                shutil.rmtree(left, ignore_errors=True)
    return str(places[-1] / f"{prefix}{os.getpid()}-{uuid.uuid4().hex[:8]}")


def _machine() -> str:
    """A process id means something only on one host, and in one container."""
    names = [os.uname().nodename if hasattr(os, "uname") else ""]
    with suppress(OSError):
        names.append(str(Path("/proc/self/ns/pid").readlink()))
    return f"{zlib.crc32(str(names).encode()):08x}"


def _is_dead(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False
