"""Which known gene sets the genes of each pattern fall in more often than chance would have it."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from duckmine.context.context import Context
from duckmine.context.fisher import fisher
from duckmine.context.matching import distinct_ids
from duckmine.errors import InputError, ResourceError, some_names
from duckmine.memory import default_budget, in_words
from duckmine.mining.significance.adjustment import benjamini_hochberg
from duckmine.output.naming import DistinctNames, Naming
from duckmine.readers.arrays import take, texts
from duckmine.readers.formats.gmt import read_gene_sets
from duckmine.readers.job import Job, counted
from duckmine.readers.options import LoadOptions
from duckmine.results.rows import ResultRows
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Counts, Side
from duckmine.store.arrow import from_numpy, numpy_table

_PAIRS_AT_ONCE = 1 << 21


def enrichment(rows: ResultRows, source: object, column: str | None) -> pa.Table:
    dataset = rows.dataset
    sets = read_gene_sets(source, job := Job(LoadOptions(), dataset.session))
    genes, named_by = _genes(dataset, sets, column)
    positions = {gene: at for at, gene in enumerate(genes.names.to_pylist())}
    members = {name: ids for name in sorted(sets) if (ids := [positions[g] for g in sets[name] if g in positions])}
    lists, names = IdLists.of(list(members.values())), texts(members).cast(pa.string())
    sets_of_gene = IdLists.from_pairs(lists.ids, lists.owners, len(positions))
    parts, first_id, size = [_overlaps(IdLists.of([]), 1, sets_of_gene, lists.lengths, names)], 1, 0
    for piece in (piece for batch in rows.batches() for piece in batch.pieces()):
        own = distinct_ids(piece.item_ids(dataset).expand(genes.of_attribute))[0]
        for run in slices_by_cost(own.reduce(np.add, sets_of_gene.lengths, 0), _PAIRS_AT_ONCE):
            parts.append(_overlaps(own.take(run), first_id + run.start, sets_of_gene, lists.lengths, names))
            if (size := size + parts[-1].nbytes) > default_budget():
                raise ResourceError(
                    f"The overlaps would take over {in_words(default_budget())}. Mine fewer patterns, as with --top K."
                )
        first_id += len(piece)
    in_a_set = np.count_nonzero(sets_of_gene.lengths)
    notes = [
        *job.notes,
        f"The background is the dataset's {counted(len(positions), 'gene')}, named by {named_by}. "
        f"{in_a_set:,} of them are in {len(members):,} of the {counted(len(sets), 'set')}.",
    ]
    return pa.concat_tables(parts).replace_schema_metadata({"duckmine": json.dumps({"notes": notes})})


def _genes(dataset: Context, sets: Mapping[str, Sequence[str]], column: str | None) -> tuple[DistinctNames, str]:
    """The genes of each attribute, spelt as the sets spell them, and where those names are from."""
    listed = {gene for genes in sets.values() for gene in genes}

    def known(by_attribute: list[list[str]]) -> int:
        return len(listed.intersection(gene for genes in by_attribute for gene in genes))

    if column is not None:
        choices = {f"the column {column!r}": Naming(dataset, column).genes}
    else:
        own = Naming(dataset, None)
        items = [[name] * bool(genes) for name, genes in zip(own.own_names.to_pylist(), own.genes, strict=True)]
        choices = {"their own names": own.genes, "their items": items}
        choices |= {
            f"the column {name!r}": Naming(dataset, name).genes
            for name in dataset.columns(Side.ITEMS)[1:]
            if not any(map(known, choices.values()))
        }
    best = max(choices, key=lambda name: known(choices[name]))
    if not known(choices[best]):
        examples = [gene for genes in choices[best][:1000] for gene in genes][:3]
        raise InputError(
            f"No gene of the sets, such as {some_names(sorted(listed)[:3])}, is among those of the dataset, such as "
            f"{some_names(examples)}. Load it with an --attribute-table that has the sets' spelling, letter case "
            "included, and give that column as --names."
        )
    return DistinctNames(choices[best]), best


def _overlaps(genes: IdLists, first_id: int, sets_of_gene: IdLists, sizes: Counts, names: pa.Array) -> pa.Table:
    """The rows of some patterns, each pattern's most significant first."""
    met, overlap = distinct_ids(genes.expand(sets_of_gene))
    p, surprise = fisher(overlap, genes.lengths[met.owners], sizes[met.ids], len(sets_of_gene))
    adjusted = np.empty(len(p))
    for start, stop in zip(met.offsets[:-1].tolist(), met.offsets[1:].tolist(), strict=True):
        if start < stop:
            adjusted[start:stop] = benjamini_hochberg(p[start:stop], len(sizes))
    table = numpy_table(
        pattern_id=met.owners.astype(np.int64) + first_id,
        overlap=overlap,
        set_size=sizes[met.ids],
        p_value=p,
        adjusted_p=adjusted,
    )
    return table.add_column(1, "gene_set", take(names, met.ids)).take(from_numpy(np.lexsort((-surprise, met.owners))))
