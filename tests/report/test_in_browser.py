"""The page in headless Chromium."""

import csv
import importlib.util
import json
import os
import random
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import duckmine
from tests import tables
from tests.mining.modules import planting
from tests.output import hostile
from tests.report import browser as browsers

pytestmark = pytest.mark.service
FRUIT = [["apple", "pear", "plum"]] * 2 + [["apple", "pear"]] * 3 + [["apple", "fig"], ["pineapple"]]
DESKTOP, PHONE = {"width": 1400, "height": 900}, {"width": 360, "height": 640}
STUDY = {
    "sample": [f"s{n + 1}" for n in range(20)],
    "sex": ["f", "m"] * 10,
    "disease": ["AML"] * 9 + ["ALL"] * 11,
    "p1": ["high"] * 10 + ["low"] * 10,
    "p2": ["high"] * 9 + ["low"] * 11,
    "p3": ["low", "high"] * 10,
}
PROBES = {
    "probe": ["p1", "p2", "p3"],
    "symbol": ["MYC", "=TP53", None],
    "title": ["a long title " * 20 + "protooncogene", "short", "other"],
    "band": ["8q24", "17p13", "Xq28"],
}


@pytest.fixture(scope="module")
def tab():
    if not (browsers.chromium_path() and importlib.util.find_spec("playwright")):
        assert not os.environ.get("CI"), "CI must have chromium and playwright"
        pytest.skip("needs chromium on PATH, and playwright")
    with browsers.chromium() as browser:
        page, events = browser.new_page(permissions=["clipboard-read", "clipboard-write"]), []
        page.set_default_timeout(15_000)
        page.on("console", lambda message: events.append(message.text))
        for event in ("pageerror", "dialog"):
            page.on(event, lambda happening: events.append(happening))
        page.on("request", lambda request: request.url.endswith("/report.html") or events.append(request.url))
        yield page, events


@pytest.fixture
def opened(tab, tmp_path):
    """Opens the report of a result. Afterwards there must have been no error, dialog or request."""
    page, events = tab
    events.clear()

    def open_report(result, screen=DESKTOP, **options):
        result.report(tmp_path / "report.html", **options)
        page.set_viewport_size(screen)
        return visit(page, (tmp_path / "report.html").as_uri())

    yield open_report
    assert events == []


@pytest.fixture
def study(db):
    options = {"id": "sample", "labels": ["sex", "disease"]}
    return db.load(pa.table(STUDY), attribute_table=pa.table(PROBES), **options)


def visit(page, address):
    page.goto("about:blank")
    page.goto(address)
    page.wait_for_selector("main:not([aria-busy])")
    return page


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def listed(page):
    return texts(page, "#rows td.names")


def column(page, title):
    return texts(page, f"#rows td[data-title='{title}']")


def press(page, selector):
    """A click, without the wait for the page to come to rest."""
    page.dispatch_event(selector, "click")


def copied(page, label):
    page.click(f"button:text-is('{label}')")
    page.wait_for_selector("#said:has-text('Copied')")
    return page.evaluate("document.getElementById('said').replaceChildren(), navigator.clipboard.readText()")


def downloaded(page, what):
    with page.expect_download() as download:
        page.get_by_label(f"Download CSV of the {what}").click()
    with Path(download.value.path()).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_a_pattern_names_its_samples_by_class(opened, study):
    page = opened(study.mine("'p1=high' IN items AND size = 1"), labels="disease")
    assert texts(page, ".classes .share") == ["1 of 11", "9 of 9"]
    assert texts(page, ".classes .members") == ["s10", "s1, s2, s3, s4, s5, s6, s7, s8, s9"]
    assert downloaded(page, "objects")[:3] == [["object", "disease"], ["s10", "ALL"], ["s1", "AML"]]


def test_a_contrast_shows_the_classes_that_it_compares(opened, study):
    page = opened(study.contrast("disease = 'AML'"))
    assert "Objects by disease" in texts(page, "#detail h3")
    assert texts(page, ".classes li > :first-child") == ["ALL", "AML"]
    assert page.inner_text(".reading") == "Of its 9 objects, 9 (100%) have disease = 'AML'."
    page = opened(study.contrast("disease", "'p1=high' IN items AND size = 1", alpha=1))
    assert page.inner_text(".reading") == "Of its 10 objects, 9 (90%) have disease = AML, against 45% of all objects."


def test_a_generator_shows_what_its_closure_adds(opened, study):
    result = study.contrast("disease = 'AML'", "'p2=high' IN items AND size = 1", kind="generators", alpha=1)
    page = opened(result)
    assert texts(page, "[aria-label='Its closure adds'] li > :first-child") == ["MYC=high"]
    titles, line = downloaded(page, "table")
    assert json.loads(line[titles.index("closure")]) == ["p1=high", "p2=high"]


def test_a_ranking_expression_names_its_column(opened):
    page = opened(duckmine.mine(FRUIT, top=2, by="support - size"))
    assert column(page, "support - size") == ["7", "5"]
    page = opened(duckmine.mine(FRUIT, top=2, by="area"))
    assert texts(page, ".measures dt") == ["Size", "Support", "Frequency", "area"]


def test_rules_are_filtered_by_head_and_by_body(opened, db):
    page = opened(db.load(FRUIT).rules(min_confidence=0.4, head="size = 1", body="size = 1"))
    page.fill("#head", "pear")
    assert sorted(listed(page)) == ["apple → pear", "plum → pear"]
    page.fill("#head", "")
    page.fill("#body", "pear")
    assert sorted(listed(page)) == ["pear → apple", "pear → plum"]


def test_an_open_rule_reads_body_then_head(opened, db):
    page = opened(db.load(FRUIT).rules(min_confidence=0.4))
    press(page, "#rows tr:has-text('apple, pear → plum')")
    assert page.inner_text(".statement") == "apple, pear → plum"
    assert page.inner_text(".reading").startswith("Of 5 objects with the body, 2 (40%) have the head, against 28.6%")
    assert (texts(page, "[aria-label=Body] li"), texts(page, "[aria-label=Head] li")) == (["apple", "pear"], ["plum"])
    assert texts(page, ".neighbours li > :nth-child(2)") == ["without apple"]
    assert len(column(page, "p-value")) == len(listed(page))


def test_every_neighbour_opens_and_back_returns(opened):
    page = opened(duckmine.mine([list("abcdefg")], kind="all"), top=12)
    first = page.inner_text("#detail h2")
    page.locator(".neighbours summary").click()
    labels = texts(page, ".neighbours button")
    assert len(labels) == 7
    for label in labels[:2]:
        press(page, f".neighbours button:text-is('{label}')")
        assert page.inner_text("#detail h2") == f"Pattern {label[1:]}"
        page.go_back()
        page.wait_for_selector(f"#detail h2:text-is('{first}')")


def test_the_address_keeps_the_view_and_a_number_finds_its_row(opened):
    result = duckmine.mine([[*"abcdef", "g&h=#%"]], kind="all")
    page = opened(result)
    page.fill("#search", "g&h=#%")
    page.fill("#least-size", "2")
    press(page, "th:has-text('Size') button")
    press(page, "#next")
    press(page, "#rows tbody tr:nth-child(3)")
    page.locator("#columns input").nth(2).evaluate("box => box.click()")
    view = page.inner_text(".explorer")
    assert "21–40 of 63" in view and column(page, "Frequency")
    assert visit(page, page.url).inner_text(".explorer") == view
    assert page.input_value("#search") == "g&h=#%"
    page.fill("#least-size", "")
    for number in ("77", "#77"):
        page.fill("#search", number)
        assert listed(page) == [", ".join(result.to_arrow()["items"][76].as_py())]
        assert page.inner_text("#detail h2") == "Pattern 77"
    visit(page, page.url.partition("#")[0] + "#row=<b>&sort=constructor&page=-3&toggle=x&least-size=%")
    assert page.inner_text("#detail h2") == "This page does not list pattern <b>."


def test_genes_and_the_filtered_table_are_copied_and_downloaded(opened, study):
    result = study.contrast("disease = 'AML'", alpha=1)
    page = opened(result)
    page.fill("#search", '"MYC" TP53 Xq28')
    page.fill("#least-support", "4")
    assert copied(page, "Copy genes") == "MYC\n'=TP53"
    assert downloaded(page, "items")[2] == ["p2=high", "'=TP53", "short", "17p13"]
    titles, *lines = downloaded(page, "table")
    wanted = [row for row in result.to_arrow().to_pylist() if row["size"] == 3 and row["support"] >= 4]
    assert {line[0]: (json.loads(line[1]), float(line[titles.index("p_value")])) for line in lines} == {
        str(row["pattern_id"]): (row["items"], row["p_value"]) for row in wanted
    }
    assert [line.split("\t") for line in copied(page, "Copy table").split("\n")] == [titles, *lines]


def test_search_sees_all_of_every_description(opened, study):
    page = opened(study.mine("size = 1", kind="all"))
    for words, found in (("PROTOONCOGENE high", "MYC=high"), ("17p13 low", "=TP53=low"), ("p2=high", "=TP53=high")):
        page.fill("#search", words)
        assert listed(page) == [found]


def test_on_a_phone_an_open_pattern_has_its_title_in_view(opened):
    page = opened(duckmine.mine([list("abcdefg")] * 300, kind="all"), PHONE)
    page.click("#rows tbody tr:last-child")
    assert 0 <= page.locator("#detail h2").bounding_box()["y"] < PHONE["height"] / 3
    page.go_back()
    assert 0 <= page.locator("#rows tbody tr:last-child button:focus").bounding_box()["y"] < PHONE["height"]
    assert not page.is_visible("#detail")


def test_numbers_are_not_rounded_to_what_they_are_not(opened, db):
    page = opened(db.load([["a", "b"]] * 3000 + [["a"]] + [["c"]] * 3000).rules(min_confidence=0.9))
    assert sorted(column(page, "Confidence")) == ["0.9997", "1"]
    assert column(page, "p-value") == ["< 1e-308"] * 2


def test_search_filter_and_sort(opened):
    page = opened(duckmine.mine(FRUIT, "size > 0"))
    assert listed(page)[0] == "apple, pear"
    assert page.locator(".notice").count() == 0
    page.fill("#least-size", "2")
    assert texts(page, "#common button") == ["pear (2)"]
    page.fill("#least-size", "")
    page.fill("#search", "PINE")
    assert listed(page) == ["pineapple"]
    page.fill("#search", '"apple"')
    press(page, "th:has-text('Support') button")
    assert listed(page) == ["apple", "apple, pear", "apple, pear, plum", "apple, fig"]
    press(page, "th:has-text('Support') button")
    page.fill("#least-support", "2")
    assert listed(page) == ["apple, pear, plum", "apple, pear", "apple"]
    press(page, "#common button:has-text('pear')")
    assert listed(page) == ["apple, pear, plum", "apple, pear"]
    page.fill("#search", "fig plum")
    assert page.inner_text("#count") == "No listed pattern matches."
    assert opened(duckmine.mine(FRUIT, "size > 9")).inner_text("#detail") == "The result holds no patterns."


def test_the_heat_map(opened):
    page = opened(duckmine.mine(FRUIT))
    press(page, "#rows tr:has-text('plum')")
    kinds = ("block", "present", "faint")
    assert [page.locator(f".heatmap rect[fill='var(--{kind})']").count() for kind in kinds] == [6, 7, 8]


@pytest.mark.parametrize("implies", [False, True])
def test_the_neighbours_are_those_of_the_lattice(opened, db, implies):
    chance = random.Random(1)
    columns = {"x": [chance.random() for _ in range(12)], "y": chance.choices("abc", k=12)}
    if implies:
        result = db.load(pa.table(columns), discretize="ranges:3", negate="y").mine()
    else:
        result = tables.load(db, tables.random_table(chance, 12, 5, 0.5)).mine(kind="all")
    page, edges = opened(result), result.lattice().to_pylist()
    shown = page.evaluate(
        """count => Array.from({length: count}, (_, at) => {
            const search = document.getElementById("search");
            search.value = `#${at + 1}`;
            search.dispatchEvent(new Event("input"));
            const lists = [...document.querySelectorAll(".neighbours > div")];
            const ids = (word) => lists.filter((list) => list.textContent.startsWith(`Directly ${word}`))
                .flatMap((list) => [...list.querySelectorAll("button")].map((one) => +one.textContent.slice(1)));
            return [ids("above").map((id) => [id, at + 1]), ids("below").map((id) => [at + 1, id])];
        })""",
        len(result),
    )
    for side in (0, 1):
        assert sorted(pair for pairs in shown for pair in pairs[side]) == [list(edge.values()) for edge in edges]


def test_the_keyboard_alone(opened):
    page = opened(duckmine.mine(FRUIT))
    for key in (*["Tab"] * 3, *"pear", *["Tab"] * 3, "Enter", "ArrowDown"):
        page.keyboard.press(key)
    assert page.inner_text("tr[aria-current] .names") == "apple, pear, plum"
    page.keyboard.press("Enter")
    assert page.locator("#detail h2:focus").count() == 1
    page.keyboard.press("Escape")
    assert page.locator("tr[aria-current] button:focus").count() == 1


def test_a_hundred_thousand_rows_are_listed_and_the_page_says_where_they_end(opened):
    page = opened(duckmine.mine([list("abcdefghijklmnopq")], kind="all"))
    # 89,846 itemsets have 8 items or more, and 19,448 have 7.
    assert "100,000 of 131,072" in (notice := page.inner_text(".notice"))
    assert "ends at area 7, and leaves out 31,072 (9,294 with that same area)" in notice
    page.fill("#least-size", "8")
    page.fill("#search", "a b")
    assert page.inner_text("#count") == "1–20 of 27,824 patterns"
    page.fill("#least-size", "17")
    assert page.inner_text("#count").endswith("The result has 31,072 more that this page does not list.")
    assert opened(duckmine.mine(FRUIT, limit=2)).inner_text(".notice").startswith("Incomplete")


def test_names_stay_text_on_a_narrow_screen(opened):
    classes = pa.table({"object": ["1", "2"], "@class": hostile.NAMES[:2]})
    described = pa.table({"a": ["=1+1"], "<b>": ["<b>"]})
    page = opened(duckmine.mine(hostile.BASKETS, object_table=classes, attribute_table=described), PHONE)
    for name in filter(str.isprintable, hostile.NAMES):
        page.fill("#search", f'"{name}"')
        assert name in listed(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    press(page, "#rows tbody tr")
    assert page.locator("img, b").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert {'a"b;--', "'=1+1", "line\\nbreak\\ttab"} <= {line[0] for line in downloaded(page, "items")}
    assert downloaded(page, "objects")[0] == ["object", "'@class"]


@pytest.mark.parametrize("shape", [planting.wide, planting.tall])
def test_a_module_is_drawn_with_its_own_objects_and_its_holes(opened, db, shape):
    found = tables.load(db, shape()[0]).modules(top=1)
    page = opened(found)
    fills = page.locator(".heatmap g").evaluate_all(
        "all => all.map(g => [...g.querySelectorAll('rect')].map(r => r.getAttribute('fill')))"
    )
    assert any("var(--faint)" in strip and "var(--block)" in strip for strip in fills)
    assert page.inner_text("#detail h2") == "Module 1"
    assert set(copied(page, "Copy objects").split()) == set(found.to_arrow(objects=True)["objects"][0].as_py())


def test_a_cover_shows_what_each_pattern_adds(opened, db):
    page = opened(db.load(FRUIT).cover(top=2))
    assert (column(page, "Gain"), column(page, "Coverage")) == (["10", "2"], ["0.667", "0.8"])
    assert "With 2 patterns, the cover reaches 80%." in page.inner_text("#overview")
    assert texts(page, "#overview text")[3:6] == ["0", "1", "2"]


def test_a_segment_has_its_own_rows_objects_and_neighbours(opened, db):
    shops = pa.table({"object": list("1234567"), "shop": list("ababbbb")})
    page = opened(db.load(FRUIT, object_table=shops).mine(per="shop"))
    page.select_option("#segment", "a")
    assert (listed(page), column(page, "Segment")) == (["apple, pear", "apple, pear, plum"], ["a", "a"])
    assert (texts(page, ".members"), texts(page, ".neighbours li > :nth-child(2)")) == (["1, 3"], ["with plum"])
    assert page.inner_text(".reading") == "Within shop = a. It is in 2 objects, which is 100% of that segment."
    page = opened(db.load(FRUIT, object_table=shops).rules(per="shop"))
    assert page.inner_text(".reading").endswith("of that segment.")


def test_a_slice_reads_as_a_condition_and_has_its_curves(opened, db):
    x, region = np.arange(120) // 3 % 4, np.array(["eu", "us", "asia"] * 40)
    slow = (x % 3 > 0) & (region != "eu")
    table = pa.table({"x": x * 1.0, "region": region, "ms": 10 + 90 * slow + x, "done": x != 1})
    dataset = db.load(table, labels=["ms", "done"], discretize="ranges:4", negate="region")
    page = opened(dataset.contrast(outcome="ms", alpha=1))
    assert listed(page)[0] == "1 ≤ x < 3 and region ≠ eu"
    assert page.inner_text(".reading") == "In its 40 objects, the mean ms is 102, against 11.5 in the others."
    assert texts(page, "#detail .legend")[0] == "With it: median 101Without: median 11"
    assert listed(opened(dataset.contrast("ms > 50", alpha=1)))[0] == "1 ≤ x < 3 and region ≠ eu"
    page = opened(dataset.contrast(outcome="ms", event="done", direction="less", alpha=1))
    assert "have 20 events" in page.inner_text(".reading")
    assert texts(page, "#detail .legend")[0] == "With it: median 102Without: median 12"


def test_utility_appears_and_a_hierarchy_orders_the_neighbours(opened, db):
    lines = pa.table({"id": [1, 1, 2, 3], "item": ["milk", "pie", "cream", "pie"], "price": [2, -9, 30, 4]})
    aisles = pa.table({"item": ["milk", "cream", "pie"], "aisle": ["dairy", "dairy", "baked"]})
    dataset = db.load(lines, id="id", item="item", value="price", attribute_table=aisles, hierarchy="aisle")
    page = opened(dataset.mine("size > 0"))
    assert (listed(page)[:2], column(page, "Utility")) == (["aisle=dairy", "cream"], ["32", "30", "-5", "-7"])
    assert texts(page, ".neighbours h3") == ["Directly below: more specific"]
    assert len(texts(page, ".neighbours li")) == 2
    press(page, "th:has-text('Utility') button")
    titles, first, *_ = downloaded(page, "table")
    assert first[titles.index("utility")] == "-7"


def test_validation_and_enrichment_are_columns_and_sections(opened, study):
    found = study.contrast("disease = 'AML'", alpha=1, where="size = 1 AND support > 9", kind="all")
    new = pa.table(STUDY | {"sample": [f"t{n}" for n in range(20)], "p1": STUDY["p3"], "p3": STUDY["p1"]})
    sets = {"<i>GROWTH": ["MYC"], "BOTH": ["MYC", "=TP53"]}
    page = opened(found, validation=found.validate(new), enrichment=found.enrich(sets, names="symbol"))
    assert (listed(page)[0], column(page, "Replicated")[0]) == ("MYC=high", "no")
    assert texts(page, ".validation tr:has-text('In target') td") == ["9", "4"]
    assert texts(page, ".enrichment tbody :is(th, td)")[:3] == ["<i>GROWTH", "1 of 1", "0.5"]
    assert page.inner_text("#headline").endswith(f"1 of the {len(found)} listed replicated.")
    assert texts(page, "#rows .weak")[0] == "<i>GROWTH"
    page.select_option("#replicated", "yes")
    assert (listed(page), page.inner_text(".verdict")) == (["p3=high"], "Replicated")
    page.select_option("#replicated", "")
    page.fill("#search", "growth")
    assert listed(page) == ["MYC=high", "MYC=low"]


def test_a_contrast_within_a_segment_compares_with_that_segment(opened, study):
    page = opened(study.contrast("disease = 'AML'", "items = ['p1=high']", kind="all", per="sex", alpha=1))
    page.select_option("#segment", "m")
    assert page.inner_text(".reading").endswith("4 (80%) have disease = 'AML', against 40% of that segment.")
