"""The output formats, and which one an output gets. Imports nothing heavy, for the sake of the command's help."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, BinaryIO

from duckmine.errors import InputError
from duckmine.output.atomic import Target, path_of

if TYPE_CHECKING:
    import pyarrow as pa

# Each format, with the suffixes that stand for it.
ROW_FORMATS = {"table": ".tsv .txt", "csv": ".csv", "jsonl": ".jsonl .ndjson .json", "parquet": ".parquet .pq"}
ROW_FORMATS |= {"fimi": ".fimi .dat"}
RESULT_FORMATS = ROW_FORMATS | {"gmt": ".gmt", "dot": ".dot .gv", "graphml": ".graphml"}
DATASET_FORMATS = {"cxt": ".cxt", "fimi": ".dat .fimi"}
PICTURE_FORMATS = {"png": ".png", "svg": ".svg", "pdf": ".pdf"}
_NO_COLUMNS = ("fimi", "gmt", "dot")
# What a terminal gets unless a format is named: the first rows, shortened.
PREVIEW = "preview"

# Called once the last row is written, since a stream's summary is only known then.
Summary = Callable[[], Mapping[str, Any]]


def format_of(target: Target, format: str | None, known: Mapping[str, str] = ROW_FORMATS, of: str = "rows") -> str:
    path, is_terminal = path_of(target), getattr(target, "isatty", bool)()
    if format is None and path is None and known is ROW_FORMATS:
        return PREVIEW if is_terminal else "table"
    format = format or next((name for name in known if path and path.suffix.lower() in known[name].split()), None)
    if format is None:
        usual, flag = (suffixes.split()[0] for suffixes in known.values()), known is not PICTURE_FORMATS
        raise InputError(
            f"The name {str(target)!r} does not tell the format. End it in one of {', '.join(usual)}"
            f"{'; or give --format' * flag}."
        )
    if format not in known:
        raise InputError(f"The format of {of} must be one of {', '.join(known)}, not {format!r}.")
    if format == "parquet" and is_terminal:
        raise InputError("Parquet is not text. Write it to a file with -o FILE.")
    return format


def not_added(format: str, **columns: bool | None) -> list[str]:
    """A note, if columns were asked for in a format that has none."""
    flags = " or ".join(f"--{name}" for name, is_asked in columns.items() if is_asked)
    if not flags or format not in _NO_COLUMNS:
        return []
    return [f"The {format} format has no columns, so none was added for {flags}."]


def write_rows(rows: pa.RecordBatchReader, format: str, file: BinaryIO, summary: Summary | None = None) -> None:
    if format == "parquet":
        from duckmine.output.files.parquet import write_parquet

        write_parquet(rows, file, summary)
    else:
        from duckmine.output.files.lines import write_lines

        write_lines(rows, format, file)
