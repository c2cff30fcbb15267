"""The page in headless Chromium."""

import importlib.util
import os

import pyarrow as pa
import pytest

import duckmine
from tests.mining.modules import planting
from tests.output import hostile
from tests.report import browser as browsers
from tests.tables import load

pytestmark = pytest.mark.service
FRUIT = [["apple", "pear", "plum"]] * 2 + [["apple", "pear"]] * 3 + [["apple", "fig"], ["pineapple"]]


@pytest.fixture(scope="module")
def browser():
    if not (browsers.chromium_path() and importlib.util.find_spec("playwright")):
        assert not os.environ.get("CI"), "CI must have chromium and playwright"
        pytest.skip("needs chromium on PATH, and playwright")
    with browsers.chromium() as launched:
        yield launched


@pytest.fixture
def opened(browser, tmp_path):
    """Opens the report of a result. Afterwards there must have been no error, dialog or request."""
    path, events = tmp_path / "report.html", []
    page = browser.new_page()
    page.on("console", lambda message: events.append(message.text))
    for event in ("pageerror", "dialog"):
        page.on(event, events.append)
    page.on("request", lambda request: request.url == path.as_uri() or events.append(request.url))

    def open_report(result, **options):
        result.report(path, **options)
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert events == []


def listed(page):
    return page.locator("tbody .names").all_inner_texts()


def test_search_filter_and_sort(opened):
    page = opened(duckmine.mine(FRUIT, "size > 0"))
    assert listed(page)[0] == "apple, pear"
    assert page.locator(".notice").count() == 0
    page.fill("#search", "PINE")
    assert listed(page) == ["pineapple"]
    page.fill("#search", '"apple"')
    page.click("th:has-text('Support') button")
    assert listed(page) == ["apple", "apple, pear", "apple, pear, plum", "apple, fig"]
    page.click("th:has-text('Support') button")
    page.fill("#least-support", "2")
    assert listed(page) == ["apple, pear, plum", "apple, pear", "apple"]
    page.fill("#search", "fig plum")
    assert page.inner_text("#count") == "No listed pattern matches."


def test_a_click_gives_the_heat_map_and_the_neighbours(opened):
    classes = pa.table({"object": list("1234567"), "shop": list("aaaabbb")})
    page = opened(duckmine.mine(FRUIT, object_table=classes))
    page.click("tbody tr:has-text('plum')")
    cells = {
        kind: page.locator(f".heatmap rect[fill='var(--{kind})']").count() for kind in ("block", "present", "faint")
    }
    assert cells == {"block": 6, "present": 7, "faint": 8}
    assert page.locator(".classes li > :last-child").all_inner_texts() == ["2 of 4", "0 of 3"]
    page.click(".neighbours li:has-text('without plum') button")
    assert page.inner_text("tr[aria-current] .names") == "apple, pear"


def test_the_keyboard_alone(opened):
    page = opened(duckmine.mine(FRUIT))
    for key in ("Tab", "Enter", *"pear", *["Tab"] * 10):
        page.keyboard.press(key)
        if page.locator("tbody button:focus").count():
            break
    page.keyboard.press("ArrowDown")
    assert page.inner_text("tr[aria-current] .names") == "pear, apple, plum"
    page.keyboard.press("Enter")
    assert page.locator("#detail:focus").count() == 1
    page.keyboard.press("Escape")
    assert page.locator("tr[aria-current] button:focus").count() == 1


def test_part_of_a_result_says_so_and_turns_pages(opened):
    page = opened(duckmine.mine([list("abcdefg")], kind="all", limit=100), top=30)
    stopped, part = page.locator(".notice").all_inner_texts()
    assert stopped.startswith("Incomplete") and "30 of 100" in part
    page.click("#next")
    assert (page.inner_text("#count"), len(listed(page))) == ("21–30 of 30 patterns", 10)


def test_names_stay_text_on_a_narrow_screen(opened):
    classes = pa.table({"object": ["1", "2"], hostile.NAMES[0]: hostile.NAMES[:2]})
    result = duckmine.mine(
        hostile.BASKETS, object_table=classes, attribute_table=pa.table({"a": ["=1+1"], "b": ["<b>"]})
    )
    page = opened(result)
    page.set_viewport_size({"width": 360, "height": 700})
    for name in filter(str.isprintable, hostile.NAMES):
        page.fill("#search", f'"{name}"')
        assert name in listed(page)
        page.click("tbody tr")
    assert page.locator("img, b").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_rules_contrasts_many_objects_and_no_rows(opened, db):
    classes = pa.table({"object": [str(n + 1) for n in range(700)], "kind": ["a"] * 350 + ["b"] * 350})
    dataset = db.load([["x", "y", "z"]] * 300 + [["x", "y"]] * 50 + [["w"]] * 350, object_table=classes)
    page = opened(dataset.rules(min_confidence=0.9))
    page.click("tbody tr:has-text('x, z → y')")
    assert sorted(page.locator(".neighbours li > :nth-child(2)").all_inner_texts()) == ["without x", "without z"]
    assert "30 of 300 objects" in page.inner_text("#detail")
    page = opened(dataset.contrast("kind = 'a'"))
    assert (page.inner_text("th[aria-sort]"), listed(page)[0]) == ("p-value", "x, y")
    assert "∞" in page.inner_text("#detail")
    assert opened(dataset.mine("size > 9")).inner_text("#detail") == "The result holds no patterns."


@pytest.mark.parametrize("shape", [planting.wide, planting.tall])
def test_a_module_is_drawn_with_its_own_objects_and_its_holes(opened, db, shape):
    found = load(db, shape()[0]).modules(top=1)
    page = opened(found)
    fills = page.locator(".heatmap g").evaluate_all(
        "all => all.map(g => [...g.querySelectorAll('rect')].map(r => r.getAttribute('fill')))"
    )
    inside = [column for column in fills if "var(--block)" in column]
    assert len(inside) == min(30, found.to_arrow()["support"][0].as_py())
    assert any("var(--faint)" in column for column in inside)
    assert page.locator("#detail h2").inner_text() == "Module 1" and not page.locator(".neighbours").count()
