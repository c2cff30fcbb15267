"""Turn any source into a relation between attributes and objects."""

from __future__ import annotations

from typing import TYPE_CHECKING

from duckmine.progress import Progress, silent

if TYPE_CHECKING:
    import pyarrow as pa

    from duckmine.readers.options import LoadOptions
    from duckmine.store.session import Session
    from duckmine.store.source_data import SourceData
    from duckmine.store.workspace import Workspace


def read_source(
    source: object,
    options: LoadOptions,
    session: Session,
    progress: Progress = silent,
    cuts: pa.Table | None = None,
    workspace: Workspace | None = None,
) -> SourceData:
    """Read `source`, join its attribute and object tables, and keep the part that `options` asks for.

    With `cuts`, stored by an earlier load, a wide source gets the attributes of that load. With a `workspace`,
    the objects and pairs of a large long table stay in it.
    """
    # Imported here so that `readers.options` can be used without loading Arrow.
    from duckmine.readers.job import Job
    from duckmine.readers.pipeline import run
    from duckmine.readers.remote.demand import Demand
    from duckmine.store.warehouses import is_postgres_url

    job = Job(options, session, progress, cuts, workspace=workspace)
    if isinstance(source, Demand) or is_postgres_url(source):
        from duckmine.readers.remote.postgres_table import read_postgres_table

        return read_postgres_table(source, job)
    return run(source, job)
