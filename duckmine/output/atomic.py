"""Files that appear whole or not at all."""

from __future__ import annotations

import errno
import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from duckmine.errors import StoreError


@contextmanager
def atomic_file(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Write beside `path`, then rename. A device or a pipe is written directly."""
    given = Path(path).expanduser()
    try:
        if given.exists() and not given.is_file():
            with given.open("wb") as file:
                yield file
            return
        target = given.resolve()
        draft = target.with_name(f".duckmine-{uuid.uuid4().hex}.tmp")
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        finally:
            with suppress(OSError):
                draft.unlink()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise unwritable(str(given), error) from error


def unwritable(target: str, error: OSError) -> StoreError:
    if error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
        return StoreError(f"Cannot write {target}: the disk is full. Free some space and run again.")
    return StoreError(f"Cannot write {target}: {error.strerror or error}. Name a file in a writable folder.")
