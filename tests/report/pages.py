"""Reading a report with no browser."""

import base64
import io
import json
import re
import zlib

import numpy as np


def report_of(result, **options):
    file = io.BytesIO()
    result.report(file, **options)
    return file.getvalue().decode()


def _unpacked(value):
    if "deflated" in value:
        data = zlib.decompress(base64.b64decode(value["deflated"]))
        return json.loads(data) if value["type"] == "json" else np.frombuffer(data, value["type"]).tolist()
    if "steps" in value:
        return [ids.tolist() for ids in np.split(np.cumsum(value["steps"]), np.cumsum(value["lengths"]))[:-1]]
    return value


def facts_in(page):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1], object_hook=_unpacked)


def facts_of(result, **options):
    return facts_in(report_of(result, **options))


def cells(columns, name):
    column = next(column for column in columns if column["name"] == name)
    return [column["texts"][at] for at in column["values"]] if "texts" in column else column["values"]
