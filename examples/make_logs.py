"""Writes a made-up log of requests, with two planted causes of failure and delay.

python examples/make_logs.py logs.parquet [ROWS]
"""

import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

CATEGORIES = {
    "region": ["eu", "us", "asia", "africa", "oceania"],
    "client": ["web", "android", "ios", "cli", "sdk", "bot"],
    "method": ["get", "post", "put", "delete"],
    "service": ["auth", "cart", "search", "feed", "media", "billing", "mail", "admin"],
    "version": ["v1", "v2", "v3", "v4", "v5", "v6"],
    "plan": ["free", "team", "business"],
    "zone": [f"z{number}" for number in range(10)],
}
# Each number is whole, and spread evenly from 0 up to this.
NUMBERS = {
    "payload_kb": 1000,
    "cpu": 100,
    "queue": 50,
    "memory_mb": 4000,
    "connections": 500,
    "account_days": 2000,
    "headers": 40,
    "minute": 1440,
}


def requests(rows, seed=0):
    random = np.random.default_rng(seed)
    codes = {name: random.integers(len(values), size=rows) for name, values in CATEGORIES.items()}
    numbers = {name: random.integers(end, size=rows) for name, end in NUMBERS.items()}

    def has(column, value):
        return codes[column] == CATEGORIES[column].index(value)

    payload = numbers["payload_kb"]
    first = ~has("region", "eu") & has("client", "android") & (payload >= 300) & (payload < 600)
    second = has("service", "billing") & (numbers["cpu"] >= 80)
    failed = random.random(rows) < np.select([first, second], [0.3, 0.2], 0.02)
    latency = random.lognormal(4, 0.8, rows) * np.select([first, second], [3.5, 2.5], 1)
    texts = {name: pa.array(values).take(codes[name]) for name, values in CATEGORIES.items()}
    return pa.table({**texts, **numbers, "failed": failed.astype(np.int8), "latency": latency.round(1)})


if __name__ == "__main__":
    pq.write_table(requests(int(sys.argv[2]) if len(sys.argv) > 2 else 50_000), sys.argv[1])
