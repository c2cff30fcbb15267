"""s3:// addresses, on a real server: each gives what the same files give on disk."""

import gzip
import os

import pyarrow as pa
import pyarrow.csv
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest

import duckmine
from duckmine.errors import InputError
from tests.tables import supports
from tests.warehouse.buckets import KEY, SECRET, free_ports

pytestmark = pytest.mark.service
LONG = {"id": ["store", "receipt"], "item": "product"}


def lines(count=60):
    stores = [["east", "west", "O'Hara & co"][line % 3] for line in range(count)]
    return pa.table(
        {"store": stores, "receipt": [n // 9 for n in range(count)], "product": [f"p{n * n % 7}" for n in range(count)]}
    )


def partitioned(folder, format, table=None):
    pyarrow.dataset.write_dataset(
        table or lines(), folder, format=format, partitioning=["store"], partitioning_flavor="hive"
    )
    (folder / "_SUCCESS").write_text("")
    return folder


def found(source, **options):
    return supports(duckmine.mine(source, **LONG | options))


def test_single_files(bucket, tmp_path, cli):
    pq.write_table(lines(), tmp_path / "a b.parquet")
    pyarrow.csv.write_csv(lines(), tmp_path / "lines.csv")
    text = (tmp_path / "lines.csv").read_bytes()
    files = {
        "a b.parquet": (tmp_path / "a b.parquet").read_bytes(),
        "x/lines.csv": text,
        "[1].csv.gz": gzip.compress(text),
    }
    for key, data in files.items():
        assert found(bucket.put(key, data)) == found(lines()), key
    prices = bucket.put("prices.csv", "product,price\np0,3\np1,1\n")
    outcome = cli(
        "mine",
        bucket.url("x/lines.csv"),
        "--id",
        "receipt",
        "--item",
        "product",
        "--attribute-table",
        prices,
        "--count",
    )
    assert int(outcome.out) == len(found(lines(), id="receipt"))
    assert bucket.url("x/lines.csv") in outcome.err


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_a_filter_on_a_partition_key_opens_only_its_files(bucket, tmp_path, format):
    url = bucket.upload(partitioned(tmp_path / "lines", format))
    for address in (url, f"{url}/", f"{url}/*", f"{url}/**/*.{format}"):
        assert found(address) == found(lines()), address
    bucket.put(f"lines/store=west/part-0.{format}", b"PAR1\x15 and then \0 damaged")
    for filter in ({"keep_objects": "store <> 'west'"}, {"keep_rows": "store <> 'west' AND receipt > 1"}):
        assert found(url, **filter) == found(lines(), **filter)
    with pytest.raises(InputError, match=f"{url}/store=west/part-0"):
        found(url)


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_a_large_table_is_read_in_batches(bucket, tmp_path, format):
    url = bucket.upload(partitioned(tmp_path / "lines", format, table := lines(400_000)))
    assert found(url, memory="64MB") == found(table)


def test_a_delta_table_is_read_at_its_current_version(bucket, tmp_path, monkeypatch):
    deltalake = pytest.importorskip("deltalake")
    deltalake.write_deltalake(tmp_path / "lines", lines(), partition_by=["store"])
    deltalake.DeltaTable(tmp_path / "lines").delete("product = 'p1'")
    url, wanted = bucket.upload(tmp_path / "lines"), found(lines(), keep_rows="product <> 'p1'")
    assert found(url) == wanted
    with pytest.raises(InputError, match=f"Give the folder {url} as the source"):
        found(f"{url}/**/*.parquet")
    for path in (tmp_path / "lines/store=west").iterdir():
        bucket.put(f"lines/store=west/{path.name}", "damaged")
    # The same settings, from a profile.
    (tmp_path / "aws-config").write_text(f"[profile shop]\nendpoint_url = {os.environ['AWS_ENDPOINT_URL']}\n")
    (tmp_path / "aws-credentials").write_text(f"[shop]\naws_access_key_id = {KEY}\naws_secret_access_key = {SECRET}\n")
    monkeypatch.setenv("AWS_PROFILE", "shop")
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    east = found(lines(), keep_rows="product <> 'p1'", keep_objects="store = 'east'")
    assert found(url, keep_objects="store = 'east'") == east


@pytest.mark.parametrize(
    ("address", "settings", "message"),
    [
        ("{}/line.csv", {}, "no such file or folder.*Did you mean .*lines.csv"),
        ("{}/*.parquet", {}, "No file matches"),
        ("s3://no-such-bucket/lines.csv", {}, "no-such-bucket"),
        ("s3://", {}, "s3://bucket/path"),
        (f"s3://{KEY}:{SECRET}@shop/lines.csv", {}, "Keys and options go in"),
        (f"{{}}/lines.csv?secret_key={SECRET}", {}, "Keys and options go in"),
        ("{}/lines.csv", {"AWS_SECRET_ACCESS_KEY": f"{SECRET}!"}, "ACCESS_DENIED.*Check AWS_ACCESS_KEY_ID"),
        ("{}/lines.csv", {"AWS_SECRET_ACCESS_KEY": ""}, "one is missing"),
        ("{}/lines.csv", {"AWS_SECRET_ACCESS_KEY": "", "AWS_ACCESS_KEY_ID": ""}, "ACCESS_DENIED"),
        ("{}/lines.csv", {"AWS_PROFILE": "nobody"}, "no AWS profile 'nobody'"),
    ],
)
def test_a_failure_names_its_cause_and_no_secret(bucket, cli, monkeypatch, address, settings, message):
    url = bucket.put("lines.csv", "a,b\n").removesuffix("/lines.csv")
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=message):
        duckmine.mine(address.format(url))
    outcome = cli("mine", address.format(url))
    assert outcome.status == 2 and SECRET not in outcome.out + outcome.err


def test_a_server_that_is_down(bucket, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", endpoint := f"http://127.0.0.1:{free_ports(1)[0]}")
    with pytest.raises(InputError, match=f"Check that {endpoint} can be reached"):
        duckmine.mine(bucket.url("lines.csv"))
