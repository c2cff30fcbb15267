"""Finding files, unpacking them and decoding their text."""

from __future__ import annotations

import bz2
import codecs
import glob
import gzip
import io
import lzma
import os
import re
import select
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from duckmine.errors import DuckmineError, InputError, some_names
from duckmine.readers import limits
from duckmine.readers.job import Job

PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zip")
UNPACKING_ERRORS = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_STEP = 16 << 20
# UTF-32's little-endian mark starts with that of UTF-16, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class File:
    """The unpacked bytes of a file. `suffix` is that of its name, less any compression suffix."""

    origin: str
    suffix: str
    data: bytes
    # Of a part of a large file.
    lines_before: int = 0

    def line_at(self, position: int) -> str:
        line = self.lines_before + self.data.count(b"\n", 0, position) + 1
        return f"{self.origin}, line {line:,}"

    def lines(self) -> list[str]:
        return self.data.decode().split("\n")[:-1]


def matching_paths(pattern: str) -> list[Path]:
    """The path itself if it exists, else what it matches as a glob."""
    try:
        path = Path(pattern).expanduser()
        if pattern and path.exists():
            return [path]
        if any(sign in pattern for sign in "*?["):
            found = sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
            return [match for match in found if match.is_file()]
    except PermissionError as error:
        raise unreadable(pattern, error) from error
    except (OSError, ValueError, RuntimeError):
        # Not a possible path: a long query, for one.
        pass
    return []


def unreadable(origin: str, error: OSError) -> InputError:
    return InputError(f"Cannot read {origin}: {error.strerror or error}. Check the path and its permissions.")


def suffix_of(name: str) -> str:
    path = Path(name.lower())
    return Path(path.stem).suffix if path.suffix in PACKED_SUFFIXES else path.suffix


def read_file(path: Path, job: Job) -> File:
    try:
        limits.check_unpacked(str(path), path.stat().st_size, path.stat().st_size)
        job.report(f"Reading {path.name}", None)
        with open(path, "rb", opener=_without_waiting) if isinstance(path, Path) else path.open("rb") as stream:
            return _unpacked(File(str(path), suffix_of(path.name), _to_the_end(stream, path.name, job)), job)
    except OSError as error:
        raise unreadable(str(path), error) from error


def read_standard_input(job: Job) -> File:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("The source '-' means standard input, but nothing is piped in. Pipe a file, or name one.")
    return read_stream(getattr(sys.stdin, "buffer", sys.stdin), "standard input", job)


def read_stream(stream: IO[Any], origin: str, job: Job) -> File:
    data = _to_the_end(stream, origin, job)
    return _unpacked(File(origin, suffix_of(origin), data.encode() if isinstance(data, str) else data), job)


def _to_the_end(stream: Any, origin: str, job: Job) -> Any:
    """A pipe may stall, so it is read as it comes, with an eye on the time limit."""
    if os.name != "posix" or not isinstance(getattr(stream, "raw", None), io.FileIO) or stream.seekable():
        return stream.read()
    parts = io.BytesIO()
    while True:
        job.report(f"Reading {origin}", None)
        if select.select([stream], [], [], 0.05)[0] and not parts.write(stream.read1(1 << 20)):
            return parts.getvalue()


def _without_waiting(path: str, flags: int) -> int:
    """Opening a named pipe would otherwise wait for its writer."""
    return os.open(path, flags | getattr(os, "O_NONBLOCK", 0))


def _unpacked(file: File, job: Job) -> File:
    packed = io.BytesIO(file.data)
    with unpacking_failures(file.origin):
        stream = unpacking(packed, file.data)
        if file.data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(packed)
            limits.check_unpacked(file.origin, sum(one.file_size for one in archive.infolist()), len(file.data))
            if {"[Content_Types].xml", "mimetype", "xl/workbook.xml"} & set(archive.namelist()):
                return replace(file, suffix=".xlsx")
            member = _only_member(archive, file.origin)
            stream, file = archive.open(member), replace(file, suffix=suffix_of(member))
        elif stream is packed:
            return file
        unpacked = io.BytesIO()
        while part := stream.read(_STEP):
            unpacked.write(part)
            limits.check_unpacked(file.origin, unpacked.tell(), packed.tell())
            job.report("Unpacking", packed.tell() / len(file.data))
        return replace(file, data=unpacked.getvalue())


def unpacking(packed: IO[bytes], start: bytes) -> Any:
    """The stream that undoes the compression which a file's first bytes show, if any."""
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=packed)
    if re.match(rb"BZh\d1AY&SY", start):
        return bz2.BZ2File(packed)
    if start.startswith(b"\xfd7zXZ\0"):
        return lzma.LZMAFile(packed)
    if start.startswith(b"\x28\xb5\x2f\xfd"):
        return io.BufferedReader(pa.CompressedInputStream(packed, "zstd"))
    return packed


@contextmanager
def unpacking_failures(origin: str) -> Iterator[None]:
    try:
        yield
    except DuckmineError:
        raise
    except UNPACKING_ERRORS as error:
        raise InputError(
            f"Cannot unpack {origin}: it is cut short or damaged ({error}). Fetch or save it again."
        ) from error


def _only_member(archive: zipfile.ZipFile, origin: str) -> str:
    members = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX/")]
    if len(members) != 1:
        raise InputError(f"{origin} holds {some_names(members) or 'no file'}. Unpack it and name one file.")
    return members[0]


def decoded(file: File, job: Job) -> File:
    """The file as UTF-8 with no byte-order mark, and every line ended by a line feed."""
    data = file.data
    encoding = job.options.encoding or guess_encoding(data)
    if encoding != "utf-8" or job.options.encoding:
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            raise InputError(
                f"{file.line_at(getattr(error, 'start', 0))} is not text in {encoding}. "
                "Name the encoding with --encoding, or check that this is the right file."
            ) from error
        job.decisions.append(f"encoding {encoding}")
    data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # DOS programs end a file with Ctrl-Z.
    data = data.removesuffix(b"\x1a")
    if not data:
        raise InputError(f"{file.origin} is empty. Check that it was saved in full.")
    file = replace(file, data=data if data.endswith(b"\n") else data + b"\n")
    if (position := data.find(b"\0")) >= 0:
        raise InputError(
            f"{file.line_at(position)} holds a NUL byte, so the file is damaged or is not text. "
            "Save it again as CSV or Parquet, or name its encoding with --encoding."
        )
    _check_line_length(file)
    return file


def guess_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    for zeros, others, encoding in (
        (start[1::2], start[::2], "utf-16-le"),
        (start[::2], start[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError as error:
            # Sound UTF-8 beside the bad byte means damage, which another encoding would only hide.
            if not data[: error.start].isascii():
                return "utf-8-sig"
            return "cp1252"
    return "utf-8"


def _check_line_length(file: File) -> None:
    position = 0
    while position < len(file.data):
        end = file.data.rfind(b"\n", position, position + limits.LONGEST_LINE + 1)
        if end < 0:
            raise InputError(
                f"{file.line_at(position)} is longer than the limit of {limits.LONGEST_LINE >> 20} MiB. "
                "Check the file's line ends, or save it in long form."
            )
        position = end + 1
