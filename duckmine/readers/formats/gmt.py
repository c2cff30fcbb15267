"""Gene sets in the GMT format: on each line a name, a description and the genes, with tabs between."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping

from duckmine.errors import InputError
from duckmine.readers.formats.delimited import without_blank_rows
from duckmine.readers.job import Job
from duckmine.readers.sources import rereadable
from duckmine.readers.text.files import File, decoded, matching_paths, read_file
from duckmine.readers.text.rows import split_rows

# Enrichr writes a weight after each gene.
_WEIGHT = re.compile(r",-?\d+\.\d+$")


def read_gene_sets(source: object, job: Job) -> dict[str, list[str]]:
    """The distinct genes of each set, from files or from a mapping."""
    if isinstance(source, Mapping):
        if any(isinstance(genes, str) or not isinstance(genes, Iterable) for genes in source.values()):
            raise InputError("Each gene set must be a list of genes, as in {'apoptosis': ['TP53', 'BAX']}.")
        sets = {str(name): list(dict.fromkeys(map(str, genes))) for name, genes in source.items()}
    else:
        sets = {}
        for file in _files(rereadable(source, job), job):
            _add_lines(decoded(file, job), sets, job)
    if not any(sets.values()):
        raise InputError("The gene sets hold no gene. A line of a GMT file has a name, a description and then genes.")
    return sets


def _files(source: object, job: Job) -> list[File]:
    if isinstance(source, File):
        return [source]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Gene sets cannot be a {type(source).__name__}. Pass a GMT file, or a mapping of lists.")
    if not (paths := matching_paths(os.fsdecode(source))):
        raise InputError(f"There is no such file of gene sets: {os.fsdecode(source)!r}. Check the path.")
    return [read_file(path, job) for path in paths]


def _add_lines(file: File, sets: dict[str, list[str]], job: Job) -> None:
    rows = without_blank_rows(split_rows(file, "\t", job))
    descriptions = []
    for row in range(len(rows)):
        name, *cells = rows.row(row)
        if name.startswith("#") and len(cells) < 2:
            continue
        if not name or rows.widths[row] < 2:
            raise InputError(
                f"{rows.place(row)} is no gene set. Each line of a GMT file has a name, a description and then "
                "genes, with tabs between them. Correct it."
            )
        if any("\n" in cell and "\t" in cell for cell in (name, *cells)):
            raise InputError(f"{rows.place(row)} opens a quote that takes in the lines after it. Remove the quote.")
        genes = list(dict.fromkeys(_WEIGHT.sub("", cell) for cell in cells[1:] if cell))
        if set(sets.setdefault(name, genes)) != set(genes):
            raise InputError(f"{rows.place(row)}: an earlier set is also called {name!r}. Rename one of them.")
        descriptions += cells[:1]
    if like_genes := sorted({gene for genes in sets.values() for gene in genes}.intersection(descriptions)):
        job.notes.append(
            f"The second cell of a line of {file.origin} is its description, and was not read as a gene, though "
            f"{like_genes[0]!r} is one. If the file has no descriptions, add an empty column there."
        )
