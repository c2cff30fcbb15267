"""`s3://` addresses, as paths that the readers of files can use."""

from __future__ import annotations

import fnmatch
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from types import SimpleNamespace
from typing import Any, cast

from duckmine.errors import InputError, nearest_names
from duckmine.readers.file_formats import FILE_ONLY_KEYWORDS, open_files, open_paths
from duckmine.readers.formats import lakehouse
from duckmine.readers.formats.folders import data_files
from duckmine.readers.job import Job
from duckmine.readers.remote.s3_settings import AwsSettings
from duckmine.readers.scans.delta import delta_scan
from duckmine.readers.scans.scan import Opened

_CONNECT_SECONDS, _STALLED_SECONDS = 5, 30
_BUFFER_BYTES, _MOST_BYTES_AT_ONCE = 1 << 16, 16 << 20
# By a part of the error's text.
_ADVICE = {
    "NETWORK_CONNECTION": "Check that {place} can be reached; AWS_ENDPOINT_URL names another server.",
    "NO_SUCH_BUCKET": "Check the bucket's name, and that it is on {place}.",
    "REDIRECT|region": "Set AWS_REGION to the bucket's region.",
    "ACCESS|SIGNATURE|TOKEN": "Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, and their rights.",
    "": "Check the address and the AWS settings.",
}
Key = tuple[str, ...]


def open_s3(address: str, job: Job, table: bool) -> Opened:
    paths = _paths(address, bucket := _Bucket(job))
    if paths[0].is_dir() and lakehouse.table_format(paths[0]) == "Delta":
        job.refuse("a Delta table", *FILE_ONLY_KEYWORDS)
        return delta_scan(str(paths[0]), job, bucket.settings.for_delta())
    # A file that is named in full is meant as it is.
    return (open_files if str(paths[0]) == address and paths[0].is_file() else open_paths)(paths, address, job, table)


def _paths(address: str, bucket: _Bucket) -> list[Path]:
    """The file or folder that an address names, or the data files that it matches as a glob."""
    key = tuple(part for part in address.partition("://")[2].split("/") if part)
    if not key or re.search(r"^s3://[^/]*:.*@|\?[\w-]+=", address) or not re.fullmatch(r"[\w.-]+", key[0]):
        # The address is not repeated, since it may hold a key.
        raise InputError("Write an S3 address as s3://bucket/path. Keys and options go in the AWS_… variables.")
    path = S3Path(key, bucket)
    fixed = next((at for at, part in enumerate(key) if re.search(r"[*?[]", part)), len(key))
    if bucket.size(key) is not None or (fixed == len(key) and bucket.holds_files(key)):
        return cast(list[Path], [path])
    if fixed == len(key):
        beside = [str(one) for one in path.parent.iterdir(recursive=False)]
        raise InputError(f"There is no such file or folder: {address!r}.{nearest_names(address, beside[:2000])}")
    for pattern in (key, (*key, "**")):
        found = [S3Path(one, bucket) for one in bucket.files_under(key[:fixed]) if _matches(one, pattern)]
        if paths := data_files(cast(list[Path], found), fixed + 1):
            return paths
    raise InputError(f"No file matches {address!r}. Check the pattern.")


def _matches(key: Key, pattern: Key) -> bool:
    """As a glob does: `**` is any folders, and a wildcard passes over hidden names."""
    if not key or not pattern:
        return not key and all(part == "**" for part in pattern)
    is_hidden = key[0].startswith(".") and not pattern[0].startswith(".")
    if pattern[0] == "**":
        return _matches(key, pattern[1:]) or (not is_hidden and _matches(key[1:], pattern))
    return not is_hidden and fnmatch.fnmatchcase(key[0], pattern[0]) and _matches(key[1:], pattern[1:])


class _Bucket:
    """A folder is listed once, with all that lies below it."""

    def __init__(self, job: Job) -> None:
        from pyarrow import fs

        self.settings, self._job, self._fs = AwsSettings.read(), job, fs
        timeouts = {"connect_timeout": _CONNECT_SECONDS, "request_timeout": _STALLED_SECONDS}
        self.files = fs.S3FileSystem(**self.settings.for_arrow(), **timeouts)
        self._sizes: dict[Key, int] = {}
        self.children: dict[Key, set[Key]] = {}

    @contextmanager
    def asking(self, key: Key) -> Iterator[str]:
        self._job.session.check_deadline()
        try:
            yield "/".join(key)
            return
        except (OSError, ValueError) as error:
            cause = self.settings.masked(str(error))
        cause = re.sub(r"^.*?AWS Error | \(Request ID: \w*\)|: No response body", "", cause).rstrip(". ")
        advice = next(text for sign, text in _ADVICE.items() if re.search(sign, cause))
        raise InputError(
            f"Cannot read s3://{'/'.join(key)}: {cause}. {advice.format(place=self.settings.endpoint or 'AWS')}"
        )

    def listed(self, key: Key, recursive: bool) -> dict[Key, Any]:
        with self.asking(key) as name:
            found = self.files.get_file_info(self._fs.FileSelector(name, len(key) > 1, recursive))
        return {tuple(info.path.split("/")): info for info in found}

    def is_known(self, key: Key) -> bool:
        return any(key[:depth] in self.children for depth in range(1, len(key) + 1))

    def files_under(self, key: Key) -> list[Key]:
        if not self.is_known(key):
            self._job.report("Listing files", None)
            self.children[key] = set()
            for file, info in self.listed(key, recursive=True).items():
                if info.is_file:
                    self._sizes[file] = info.size
                    for depth in range(len(key), len(file)):
                        self.children.setdefault(file[:depth], set()).add(file[: depth + 1])
        return sorted(file for file in self._sizes if file[: len(key)] == key)

    def size(self, key: Key) -> int | None:
        """None if it is no file."""
        if key not in self._sizes and len(key) > 1 and not self.is_known(key):
            with self.asking(key) as name:
                if (info := self.files.get_file_info(name)).is_file:
                    self._sizes[key] = info.size
        return self._sizes.get(key)

    def holds_files(self, key: Key) -> bool:
        if key in self._sizes or self.is_known(key):
            return bool(self.children.get(key))
        return bool(self.listed(key, recursive=False))


@dataclass(frozen=True, order=True)
class S3Path:
    """The part of `pathlib.Path` that the readers use. `key` starts with the bucket."""

    key: Key
    bucket: _Bucket = field(compare=False, repr=False)

    def __str__(self) -> str:
        return f"s3://{'/'.join(self.key)}"

    def __truediv__(self, name: str) -> S3Path:
        return S3Path((*self.key, name), self.bucket)

    @property
    def parts(self) -> Key:
        return "s3:", *self.key

    @property
    def name(self) -> str:
        return self.key[-1]

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix

    @property
    def parent(self) -> S3Path:
        return S3Path(self.key[:-1] or self.key, self.bucket)

    @property
    def parents(self) -> list[S3Path]:
        return [S3Path(self.key[:depth], self.bucket) for depth in range(len(self.key) - 1, 0, -1)]

    def with_name(self, name: str) -> S3Path:
        return self.parent / name

    def resolve(self) -> S3Path:
        return self

    def is_file(self) -> bool:
        return self.bucket.size(self.key) is not None

    def is_dir(self) -> bool:
        # The right to read a folder need not reach to those above it.
        with suppress(InputError):
            return self.bucket.holds_files(self.key)
        return False

    def stat(self) -> SimpleNamespace:
        return SimpleNamespace(st_size=self.bucket.size(self.key) or 0)

    def iterdir(self, recursive: bool = True) -> list[S3Path]:
        if recursive and not self.bucket.is_known(self.key):
            self.bucket.files_under(self.key)
        keys = self.bucket.children.get(self.key, ()) if recursive else self.bucket.listed(self.key, False)
        return [S3Path(key, self.bucket) for key in keys]

    def glob(self, pattern: str) -> list[S3Path]:
        return [path for path in self.iterdir() if fnmatch.fnmatchcase(path.name, pattern)]

    def open(self, mode: str = "rb") -> io.BufferedReader:
        return io.BufferedReader(_Download(self), _BUFFER_BYTES)


class _Download(io.RawIOBase):
    """A file on the server, of which each read fetches one range."""

    def __init__(self, path: S3Path) -> None:
        self._path = path
        with path.bucket.asking(path.key) as name:
            self._file = path.bucket.files.open_input_file(name)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return int(self._file.seek(offset, whence))

    def readinto(self, buffer: Any) -> int:
        with self._path.bucket.asking(self._path.key):
            return int(self._file.readinto(memoryview(buffer)[:_MOST_BYTES_AT_ONCE]))

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(min(_MOST_BYTES_AT_ONCE, self._file.size() - self.tell())), b""))
