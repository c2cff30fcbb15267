"""Fuzz the file readers with atheris. Any outcome but a sound relation or a duckmine error is a fault.

    pip install atheris
    python -m fuzz.files CORPUS_FOLDER -max_total_time=300 -rss_limit_mb=2000 -max_len=30000 -timeout=10

An input is one byte that picks the file's suffix, one that picks the options, and then the file. An empty corpus
folder is filled with a small file of each format first.
"""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import random
import re
import sys
import zipfile
from pathlib import Path
from typing import Any

import duckdb
import numpy as np

LONGEST_INPUT = 30_000
SEEDS = {
    ".csv": b'id,class,a,b\ns1,x,1,0\ns2,"y,""z""",0,TRUE\n',
    ".tsv": b"Title\n\ng1\tg2\ns1\t1,5\t2\ns2\tNA\t1.234,5\n",
    ".txt": b"milk,bread\nmilk\n# c\ntea,jam,milk\n",
    ".long": b"id;item;class;n\r\n1;a;2024-01-31;2\r\n1;b;2024-01-31;0\r\n2;a;1.2.2024;1\r\n",
    ".lists": b"id,items\n1,\"['a', 'b']\"\n2,{c}\n",
    ".sheet": b"id,Item 1,Item 2\n1,a,b\n2,b,\n",
    ".dat": b"@CONVERTED_FROM_TEXT\n@ITEM=1=a\n1 2\n\n2 3\n",
    ".fimi": b"# c\n2 5 3:9:4 5.5 -1\n:0:\n1 7:1:0 1:2\n",
    ".sequences": b"<0> 5[2] 6[1] -1 <3> 7[1] -1 -2 SUtility:4\n7 -1 -2\n",
    ".counted": b"1 1 2 5 6\n1 2 1 7\n2 1 3 5 6 7\n",
    ".gmt": b"one\tabout\tmilk\ts1\ntwo\t\t1\n",
    ".json": b'[{"id": 1, "item": "a", "n": 2}, {"id": 1, "item": "b", "n": 0.5}]',
    ".cxt": b"B\n\n2\n2\n\no\np\na\nb\nX.\nXX\n",
    ".arff": b"@relation r\n@attribute a {x,'y z'}\n@attribute b numeric\n@data\nx,1 % c\n{0 'y z', 1 2}\n?,0\n",
    ".gct": b"#1.3\n2\t2\t1\t1\nid\td\ts\tt\nclass\tna\tx\ty\ng\tone\t1\t2\nh\ttwo\t4\t3\n",
    ".soft": b"^SUBSET = 1\n!subset_type = t\n!subset_sample_id = GSM1\n!dataset_table_begin\n"
    b"ID_REF\tIDENTIFIER\tGSM1\tGSM2\np\tg\t1\t2\n!dataset_table_end\n",
    ".series": b'!Sample_characteristics_ch1\t"a: 1"\t"a: 2"\n!series_matrix_table_begin\n'
    b'"ID_REF"\t"GSM1"\t"GSM2"\n1\t1\t2\n!series_matrix_table_end\n',
    ".mtx": b"%%MatrixMarket matrix coordinate real general\n%c\n2 2 2\n1 1 1\n2 1 3\n",
    ".jsonl": b'{"id": 1, "items": ["a", 2], "class": 1.5}\n{"id": 2, "items": []}\n',
    ".cls": b"2 2 1\n# x y\n0 1\n",
    ".names": b"id\tsymbol\ng1\tA\ng2\tB\n",
    ".gz": gzip.compress(b"a,b\n1,0\n", mtime=0),
    ".bz2": bz2.compress(b"a,b\n1,0\n"),
    ".xz": lzma.compress(b"a,b\n1,0\n"),
}
OPTIONS: list[dict[str, Any]] = [
    {},
    {"discretize": "quantile:0.5"},
    {"discretize": "width:3", "missing": "-1"},
    {"discretize": "zscore:-1,1", "objects_in": "columns"},
    {"discretize": "frequency:2", "id": "id", "labels": "class"},
    {"layout": "baskets"},
    {"layout": "baskets", "id": "1"},
    {"layout": "long", "header": False},
    {"id": "id", "item": "item", "discretize": "max:10%"},
    {"layout": "wide", "discretize": "values", "skip_lines": 1},
    {"attribute_table": "as a side table"},
    {"attribute_table": "as a side table", "hierarchy": ["class", "a"]},
    {"id": "id", "item": "item", "value": "n * 1.1"},
    {"layout": "wide", "discretize": "ranges:3", "negate": "*"},
]
TOKENS = [
    b"", b",", b";", b"\t", b" ", b"\n", b"\n\n", b'"', b'""', b"'", b"#", b"# ", b"%", b"{", b"}", b"[", b"]", b"\\",
    b":", b"0", b"1", b"-1", b"1,234", b"1e999", b"-inf", b"NA", b"?", b"true", b"9" * 25, b"9" * 5000, b"1e-320",
    b"-1e308", b"id", b"item", b"items", b"class", b"object", b"Item 3", b"31.02.2024", b"0000-01-01", b"null",
    b'"\\ud800"', *(text.encode() for text in ("²", "٣", "é", "\u00a0", "\u2028", "\x1c")),
]  # fmt: skip


def binary_seeds() -> dict[str, bytes]:
    import anndata
    import h5py
    import openpyxl
    import pyarrow as pa
    import pyarrow.feather
    import pyarrow.parquet
    import scipy.sparse

    table = pa.table({"id": ["x", "y"], "class": pa.array(["u", "u"]).dictionary_encode(), "g": [1.5, None]})
    files = {suffix: io.BytesIO() for suffix in (".parquet", ".arrow", ".xlsx", ".zip", ".h5", ".h5ad")}
    pyarrow.parquet.write_table(table, files[".parquet"], store_schema=False)
    pyarrow.feather.write_feather(table, files[".arrow"], compression="uncompressed")
    book = openpyxl.Workbook()
    for row in (["id", "a"], ["x", 1]):
        book.active.append(row)
    book.save(files[".xlsx"])
    with zipfile.ZipFile(files[".zip"], "w") as archive:
        archive.writestr("table.csv", SEEDS[".csv"])
    with h5py.File(files[".h5"], "w") as root:
        matrix = {"data": [1, 3], "indices": [0, 1], "indptr": [0, 1, 2], "shape": [2, 2], "barcodes": [b"c", b"d"]}
        root.create_group("genome").update(matrix | {"genes": [b"g", b"h"], "gene_names": [b"G", b"H"]})
    with h5py.File(files[".h5ad"], "w") as root:
        cells = anndata.AnnData(scipy.sparse.csr_matrix(np.eye(2)), obs={"class": ["u", "v"]})
        anndata.io.write_elem(root, "/", cells)
    packed = {".zst": pa.compress(SEEDS[".csv"], "zstd", asbytes=True)}
    return packed | {suffix: file.getvalue() for suffix, file in files.items()}


def with_another_array(content: bytes, chance: random.Random) -> bytes:
    """The HDF5 library itself crashes on some damaged bytes, so these files are changed through it."""
    import h5py

    with h5py.File(file := io.BytesIO(content), "r+") as root:
        names: list[str] = []
        root.visit(names.append)
        if not names:
            return content
        kept = dict(root[name := chance.choice(names)].attrs)
        del root[name]
        cells = chance.choice([[-1, 0, 1, 2, 3, 2**31], [0.5, np.nan, np.inf], [b"", b"c", b"\xff"], [True, False]])
        if size := chance.choice([0, 1, 2, 2, 2, 3, 3, (2, 2)]):
            root.create_dataset(name, data=np.random.default_rng(chance.getrandbits(32)).choice(cells, size))
            root[name].attrs.update(kept)
    return file.getvalue() if len(file.getvalue()) < LONGEST_INPUT - 2 else content


def mutated(data: bytes, most: int, seed: int) -> bytes:
    """Mostly change whole words and lines, which gets further into a parser than changing bytes does."""
    import atheris

    chance = random.Random(seed)
    if data[2:6] == b"\x89HDF":
        return data[:1] + chance.randbytes(1) + with_another_array(data[2:], chance)
    if len(data) < 3 or chance.random() < 0.2:
        return atheris.Mutate(data, most)
    head = bytes([data[0], chance.randrange(len(OPTIONS)) if chance.random() < 0.3 else data[1]])
    if b"\0" in data[2:]:
        position = chance.randrange(2, len(data))
        return head + data[2:position] + chance.randbytes(1) + data[position + 1 :]
    parts = re.findall(chance.choice([rb"[\w.]+|\W", rb"[\w.]+|\W", rb".*\n|.+"]), data[2:])
    for _ in range(chance.randint(1, 3)):
        position = chance.randrange(len(parts))
        new = chance.choice(chance.choice([TOKENS, TOKENS, parts, [b""]]))
        parts[position] = new + parts[position] * (chance.random() < 0.3)
    return (head + b"".join(parts))[:most]


def check(data: bytes, session: Any) -> None:
    from duckmine.errors import DuckmineError
    from duckmine.readers import read_source
    from duckmine.readers.formats.gmt import read_gene_sets
    from duckmine.readers.job import Job
    from duckmine.readers.options import LoadOptions

    if len(data) < 2:
        return
    file: Any = io.BytesIO(data[2:])
    file.name = "fuzzed" + list(SEEDS)[data[0] % len(SEEDS)]
    options = OPTIONS[data[1] % len(OPTIONS)]
    if "attribute_table" in options:
        side = "object_table" if file.name.endswith(".cls") else "attribute_table"
        file, options = [["s1", "1"], ["milk", "s2"]], {**options, "attribute_table": None, side: file}
    elif file.name.endswith(".names"):
        file, options = np.eye(2), {"attribute_names": file}
    try:
        if getattr(file, "name", "").endswith(".gmt"):
            assert all(read_gene_sets(file, Job(LoadOptions(), session)))
            return
        read = read_source(file, LoadOptions.from_keywords(**options), session)
    except DuckmineError:
        return
    check_relation(read)


def check_relation(read: Any) -> None:
    for table, ids in ((read.attributes, read.attribute_ids), (read.objects, read.object_ids)):
        table.validate(full=True)
        names = table.column(0).to_pylist()
        assert all(names) and len(set(names)) == len(names), names
        assert np.all((ids >= 0) & (ids < len(names)))
    pairs = list(zip(*read.all_pairs(), strict=True))
    assert len(set(pairs)) == len(pairs)
    assert read.values is None or (
        len(read.values) == len(read.object_ids) and sum(map(abs, read.values.tolist())) < 2**62
    )
    links = set(zip(*read.implications, strict=True))
    assert not links & {link[::-1] for link in links}


def main() -> None:
    import atheris

    with atheris.instrument_imports(include=["duckmine.readers"]):
        import duckmine.readers.pipeline  # noqa: F401
    from duckmine.store.session import Session

    SEEDS.update(binary_seeds())
    corpus = Path(sys.argv[1])
    corpus.mkdir(exist_ok=True)
    if not any(corpus.iterdir()):
        for position, seed in enumerate(SEEDS.values()):
            for choice in range(len(OPTIONS)):
                (corpus / f"seed-{position}-{choice}").write_bytes(bytes([position, choice]) + seed)
    session = Session(duckdb.connect())
    atheris.Setup(sys.argv, lambda data: check(data, session), custom_mutator=mutated)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
