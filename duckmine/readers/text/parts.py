"""A large text file in parts of whole lines."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from duckmine.readers import limits
from duckmine.readers.job import Job
from duckmine.readers.text.files import (
    PACKED_SUFFIXES,
    UNPACKING_ERRORS,
    File,
    decoded,
    guess_encoding,
    read_file,
    suffix_of,
    unpacking,
    unpacking_failures,
)

_FIRST_PART = 1 << 19
_USUAL_GROWTH = 5


def likely_size(path: Path) -> int:
    """About how many bytes a file has once unpacked."""
    with suppress(OSError):
        return path.stat().st_size * (_USUAL_GROWTH if path.suffix.lower() in PACKED_SUFFIXES else 1)
    return 0


def start_of(path: Path) -> File | None:
    """The first bytes of a file, unpacked; None if it is an archive, or cannot be read."""
    with suppress(*UNPACKING_ERRORS), path.open("rb") as packed:
        data = unpacking(packed, _first_bytes(packed)).read(_FIRST_PART).removeprefix(codecs.BOM_UTF8)
        return None if data.startswith(b"PK\x03\x04") else File(str(path), suffix_of(path.name), data)
    return None


def decoded_parts(path: Path, size: int, job: Job) -> Iterator[File]:
    """Parts of about `size` bytes after a short first one, each as `decoded` gives it."""
    start, encoding, lines, unpacked = start_of(path), job.options.encoding, 0, 0
    first_decision = len(job.decisions)
    if start is None or not start.data or (encoding or guess_encoding(start.data)).startswith(("utf-16", "utf-32")):
        # Its lines cannot be found among its bytes, or there is something to refuse.
        yield decoded(read_file(path, job), job)
        return
    with unpacking_failures(str(path)), path.open("rb") as packed:
        stream = unpacking(packed, _first_bytes(packed))
        while (data := stream.read(size if lines else _FIRST_PART) + stream.readline(limits.LONGEST_LINE)).strip(
            b"\x1a"
        ):
            limits.check_growth(str(path), unpacked := unpacked + len(data), packed.tell())
            job.report(f"Reading {path.name}", packed.tell() / path.stat().st_size)
            if not (is_plain := data.isascii()):
                # The first bytes that are not ASCII settle it.
                encoding = encoding or guess_encoding(data)
            told = job.with_options(encoding=job.options.encoding if is_plain else encoding)
            part = decoded(replace(start, data=data, lines_before=lines), told.aside())
            yield part
            lines += int(np.count_nonzero(np.frombuffer(part.data, np.uint8) == ord("\n")))
    if job.options.encoding or encoding not in (None, "utf-8"):
        job.decisions.insert(first_decision, f"encoding {encoding}")


def _first_bytes(file: IO[bytes]) -> bytes:
    start = file.read(16)
    file.seek(0)
    return start
