"""The settings of the caller's connection change no answer, and are as they were afterwards."""

import io
from functools import cache

import duckdb
import pytest

import duckmine

SETTINGS = [
    "default_order = 'DESC'",
    "default_null_order = 'NULLS_FIRST'",
    "default_collation = 'nocase.noaccent'",
    "default_collation = 'de'",
    "GLOBAL integer_division = true",
    "GLOBAL ieee_floating_point_ops = false",
    "GLOBAL old_implicit_casting = true",
    "GLOBAL scalar_subquery_error_on_multiple_rows = false",
    "preserve_insertion_order = false",
    "preserve_identifier_case = false",
    "GLOBAL preserve_identifier_case = 'uppercase'",
    "GLOBAL lambda_syntax = 'ENABLE_SINGLE_ARROW'",
    "GLOBAL errors_as_json = true",
    "GLOBAL python_enable_replacements = false",
    "GLOBAL show_behavior = 'setting'",
    "enable_external_access = false",
    "arrow_large_buffer_size = true",
    "arrow_lossless_conversion = true",
    "arrow_output_version = '1.5'; SET produce_arrow_string_view = true; SET arrow_output_list_view = true",
    "TimeZone = 'Asia/Tokyo'; SET Calendar = 'hebrew'",
    "search_path = 'elsewhere,main'",
]
# With 40 visits a result stores its extents, and with 520 it does not.
VISITS = """
    CREATE SCHEMA elsewhere;
    CREATE TABLE visits AS
    SELECT
        'v' || n AS id, ['a', 'b', 'B'][n % 3 + 1] AS ward, n % 7 AS age, n % 3 = 0 AS fever,
        ['milk', 'Milk', 'mílk', 'tea'][n % 4 + 1] AS drink, to_timestamp(n % 2 * 86400) AS seen
    FROM range({}) AS numbers(n)
"""
WHERE = "support(ward = 'b') < support(age / 2 > 1) AND avg(objects.age) / size > 0.5 AND items <@ (FROM wanted)"
VIEWS = [
    "FROM d_incidence",
    "SELECT object, ward, age FROM d_objects",
    "SELECT d_support(['drink=milk']), d_extent(['drink=Milk', 'fever']), d_closure(['fever']), d_intent(['v1'])",
    "FROM d_attribute_concept('drink=mílk')",
    "SELECT r.* EXCLUDE (pattern_id), pattern_key FROM r JOIN r_keys USING (pattern_id)",
    "SELECT items, attribute FROM r JOIN r_items USING (pattern_id)",
    "SELECT items, object FROM r JOIN r_objects USING (pattern_id)",
    "SELECT items, objects FROM r_with_item('drink=Milk')",
    "SELECT items FROM r_with_object('v1')",
    "SELECT * EXCLUDE (pattern_id) FROM c",
    "SELECT q.* EXCLUDE (rule_id), rule_key FROM q JOIN q_keys USING (rule_id)",
]


def in_any_order(result):
    table = result.to_arrow(objects=True)
    return table.schema, sorted(map(repr, table.drop_columns(table.column_names[0]).to_pylist()))


def views(con):
    return [sorted(map(repr, con.execute(query).fetchall())) for query in VIEWS]


def answers(con):
    with duckmine.connect(con) as db:
        data = db.load("visits", "d", id="id", labels=["ward", "age"])
        names = data.attributes.column(0).to_pylist()
        con.execute('CREATE TEMP TABLE "wanted" AS SELECT unnest(?)', [names[:-1]])
        found = [names, data.objects]
        for search in ("objects", "attributes")[len(data.objects) > 64 :]:
            found.append(
                in_any_order(data.mine(WHERE, engine="sql", search=search, name="r", replace=True, reuse=False))
            )
        data.contrast("ward = 'a'", alpha=1, engine="sql", name="c")
        data.rules(min_confidence=0.3, engine="sql", name="q")
        kept = db.load("visits", id="id", labels=["ward", "age"], keep_objects="ward = 'b' AND age / 2 > 1")
        found.append(kept.objects)
        with pytest.raises(duckmine.ConstraintError, match=r"^[^{]*nope[^{]*$"):
            data.mine("support(nope = 1) > 0")
    with duckmine.connect(con) as db:
        db.result("r").export(text := io.BytesIO(), "fimi")
        found += [in_any_order(db.result(name)) for name in "rcq"]
        found += [sorted(text.getvalue().splitlines()), db.ls()["name"].to_pylist()]
        found.append(in_any_order(db.dataset("d").mine(f"{WHERE} AND size > 1", engine="sql")))
    return [*found, *views(con)]


@cache
def under_defaults(objects):
    con = duckdb.connect().execute(VISITS.format(objects))
    return answers(con)


@pytest.mark.parametrize(("objects", "setting"), [*((40, s) for s in SETTINGS), (520, "; SET ".join(SETTINGS[:10]))])
def test_a_setting_changes_no_answer(objects, setting):
    with duckdb.connect() as con:
        con.execute(VISITS.format(objects))
        try:
            con.execute(f"SET {setting}")
        except duckdb.Error:
            pytest.skip("This version of DuckDB has no such setting")
        if con.execute("SELECT ['word'][1]").fetchall() != [("word",)]:
            pytest.skip("Under this setting, this version of DuckDB indexes a list as if it were text")
        before = con.execute("FROM duckdb_settings()").fetchall()
        assert answers(con) == under_defaults(objects)
        assert con.execute("FROM duckdb_settings()").fetchall() == before


def test_the_order_of_a_large_table_is_kept():
    with duckdb.connect(config={"preserve_insertion_order": False, "threads": 4}) as con:
        con.execute("CREATE TABLE t AS SELECT 'o' || n AS id, n % 2 AS odd FROM range(600000) AS r(n) ORDER BY n")
        data = duckmine.connect(con).load("t", "d", id="id")
        assert data.objects["object"].to_pylist() == [f"o{n}" for n in range(600000)]


@pytest.mark.parametrize("ending", ["COMMIT", "ROLLBACK"])
def test_settings_made_later_or_met_in_a_transaction_come_back(ending):
    with duckdb.connect() as con:
        with duckmine.connect(con) as db:
            data = db.load(VISITS.format(6).partition(" AS\n")[2], id="id", labels=["ward", "age"])
            con.execute("SET default_collation = 'nocase'; BEGIN; CREATE TABLE unseen AS SELECT 'x' AS item")
            assert data.count("support(ward = 'b') = 2 AND size = 0", engine="sql") == 1
            if ending == "ROLLBACK":
                with pytest.raises(duckmine.ConstraintError, match="aborted"):
                    data.count("items <@ (SELECT item::INTEGER FROM unseen)")
            con.execute(ending)
        assert con.execute("SELECT 'a' = 'A'").fetchall() == [(True,)]
