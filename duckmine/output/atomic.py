"""Files that appear whole or not at all."""

from __future__ import annotations

import errno
import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, cast

from duckmine.errors import InputError, StoreError

Target = str | os.PathLike[str] | BinaryIO
_OPEN_FILES = "/proc/self/fd"


def path_of(target: object) -> Path | None:
    """Path's own `expanduser` fails on a name such as ~draft.csv."""
    return Path(os.path.expanduser(target)) if isinstance(target, str | os.PathLike) else None  # noqa: PTH111


@contextmanager
def atomic_file(path: Target) -> Iterator[BinaryIO]:
    """Write beside `path`, then rename. A device, a pipe or an open file is written directly."""
    if (given := path_of(path)) is None:
        if not hasattr(path, "write"):
            raise InputError(f"Expected the path of a file to write, not {path!r}.")
        yield cast(BinaryIO, path)
        return
    try:
        if given.exists() and not given.is_file():
            with given.open("wb") as file:
                yield file
            return
        target = given.resolve()
        draft = target.with_name(f".duckmine-{uuid.uuid4().hex}.tmp")
        try:
            unnamed = _unnamed_file(target.parent)
            with unnamed or draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
                if unnamed:
                    # Given a descriptor, any one, Python follows the link in /proc to the file itself.
                    os.link(f"{_OPEN_FILES}/{file.fileno()}", draft, src_dir_fd=file.fileno())
            with suppress(OSError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        finally:
            with suppress(OSError):
                draft.unlink()
    except OSError as error:
        # With no number, it comes from the work in the block, and not from the file.
        if error.errno in (None, errno.EPIPE):
            raise
        raise unwritable(str(given), error) from error


def _unnamed_file(folder: Path) -> BinaryIO | None:
    """Where the system has them, a file that even kill -9 does not leave behind."""
    with suppress(AttributeError, OSError):
        if Path(_OPEN_FILES).is_dir():
            return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb")
    return None


def unwritable(target: str, error: OSError) -> StoreError:
    if error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
        return StoreError(f"Cannot write {target}: the disk is full. Free some space and run again.")
    return StoreError(f"Cannot write {target}: {error.strerror or error}. Name a file in a writable folder.")
