import itertools
import math
import os
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pytest
from scipy import sparse, stats

import duckmine
from tests.output import hostile

GENES = {"p1": [9, 8, 1, 2, 7, 3], "p2": [50, 70, 10, 30, 60, 20], "p3": [1, 1, 5, 6, 2, 4]}
SAMPLES = ["a", "b", "c", "d", "e", "f"]
SYMBOLS = {"probe": ["p1", "p2", "p3"], "Gene Symbol": ["TP53", "$x_1$", None]}


def csv(columns):
    return "".join(",".join(map(str, row)) + "\n" for row in [columns, *zip(*columns.values(), strict=True)])


def texts(labels):
    return [label.get_text() for label in labels]


def cells(figure):
    """The drawn value of each item in each object."""
    axes = figure.axes[0]
    objects, values = texts(axes.get_xticklabels()), axes.collections[0].get_array().filled(np.nan)
    rows = zip(texts(axes.get_yticklabels()), values.reshape(-1, len(objects)).tolist(), strict=False)
    return {item: [value for _, value in sorted(zip(objects, row, strict=True))] for item, row in rows}


def longest(dataset, **options):
    return dataset.mine(top=1, by="area", engine="sql", **options)


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "genes.csv").write_text(csv({"sample": SAMPLES, "class": "xxyyyy", **GENES}))
    with duckmine.connect("s.duckdb") as db:
        options = {"id": "sample", "labels": "class", "discretize": "quantile:0.5", "attribute_table": SYMBOLS}
        yield longest(db.load("genes.csv", "d", **options), name="r")


def test_values_are_those_of_the_file_with_the_pattern_first_and_framed(study):
    figure = study.plot(kind="values", pattern=1, scale="none")
    assert cells(figure) == {"TP53": GENES["p1"], "$x_1$": GENES["p2"]}
    assert texts(figure.axes[0].get_xticklabels()) == ["e", "a", "b", "c", "d", "f"]
    assert figure.axes[0].patches[0].get_bbox().bounds == (0, 0, 3, 2)
    scaled = cells(study.plot(kind="values", pattern=1, names="attribute", top=1))
    assert scaled == {"p1": pytest.approx(stats.zscore(GENES["p1"], ddof=1))}


def test_the_source_is_found_beside_the_database_or_named(study, tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert cells(study.plot(kind="values", pattern=1, scale="none"))["TP53"] == GENES["p1"]
    (tmp_path / "genes.csv").unlink()
    with pytest.raises(duckmine.InputError, match=r"genes\.csv.*--source"):
        study.plot(kind="values", pattern=1)
    reversed_rows = pa.table({"sample": SAMPLES, "class": list("xxyyyy"), **GENES}).take([5, 4, 3, 2, 1, 0])
    assert cells(study.plot(kind="values", pattern=1, scale="none", source=reversed_rows))["TP53"] == GENES["p1"]


@pytest.mark.parametrize(
    ("change", "error"),
    [({"p3": [9, 1, 5, 6, 2, 4]}, "1 cell, such as 'p3' of 'a'"), ({"sample": "zbcdef"}, "lacks 1 object")],
)
def test_other_data_is_never_drawn(study, tmp_path, change, error):
    (tmp_path / "other.csv").write_text(csv({"sample": SAMPLES, "class": "xxyyyy", **GENES, **change}))
    with pytest.raises(duckmine.InputError, match=error):
        study.plot("out.png", kind="values", pattern=1, source="other.csv")
    assert not (tmp_path / "out.png").exists()


def test_a_file_that_is_newer_than_the_load_gets_a_warning(study):
    os.utime("genes.csv", (4e9, 4e9))
    with pytest.warns(RuntimeWarning, match="after the load"):
        study.plot(kind="values", pattern=1)


def test_values_of_kept_objects_a_sparse_matrix_and_long_form(db):
    matrix = sparse.csr_array(np.array([[3, 4, 0], [5, 6, 0], [0, 0, 7]]))
    named = {"attribute_names": ["x", "y", "z"], "object_names": ["a", "b", "c"]}
    found = longest(db.load(matrix, discretize="nonzero", keep_objects="object <> 'a'", **named))
    assert cells(found.plot(kind="values", pattern=1, scale="none", source=matrix, **named)) == {
        "x": [5, 0],
        "y": [6, 0],
    }
    lines = {"order": [1, 1, 2], "product": ["milk", "tea", "tea"], "units": [3, 2, -2]}
    found = longest(db.load(lines, discretize="units=threshold:0"))
    drawn = cells(found.plot(kind="values", pattern=1, scale="none", source=lines))
    assert drawn == {"tea": [2, -2], "milk": pytest.approx([3, math.nan], nan_ok=True)}


def test_a_group_has_a_row_for_each_member_and_a_module_a_dot_for_each_hole(db):
    groups = {"probe": ["p1", "p2", "p3"], "gene": ["A", "A", "B"]}
    found = db.load(GENES, discretize="quantile:0.5", attribute_table=groups, group_items="gene").mine("'A' IN items")
    drawn = cells(found.plot(kind="values", pattern=1, scale="none", source=GENES))
    assert drawn == {"A (p1)": GENES["p1"], "A (p2)": GENES["p2"]}
    matrix = np.kron(np.eye(3)[:, :1], np.full((8, 8), 5.0))
    matrix[2, 3] = 0
    axes = db.load(matrix, discretize="nonzero").modules(top=1).plot(kind="values", pattern=1, source=matrix).axes[0]
    [(column, row)] = axes.collections[-1].get_offsets().astype(int)
    assert (texts(axes.get_xticklabels())[column], texts(axes.get_yticklabels())[row]) == ("3", "4")


@pytest.mark.parametrize(
    "options",
    [
        {"discretize": "ranges:3"},
        {"discretize": "supervised:ill", "object_table": {"object": list("123456"), "ill": list("yynnyn")}},
        {"discretize": "quantile:0.5", "attribute_table": SYMBOLS, "hierarchy": "Gene Symbol"},
    ],
)
def test_values_need_none_of_the_tables_that_shaped_the_items(db, options):
    found = longest(db.load(GENES, **options), where="'1' IN objects")
    drawn = cells(found.plot(kind="values", pattern=1, scale="none", source=GENES, names="attribute"))
    assert len(drawn) > 1 and all(values == GENES[name[:2]] for name, values in drawn.items())


def test_values_are_normalised_as_they_were_cut(db):
    counts = {"a": [10, 200], "b": [30, 200], "c": [60, 600]}
    found = db.load(counts, normalize="cpm", most_variable=2, discretize="threshold:250000").mine("size = 1")
    assert cells(found.plot(kind="values", pattern=1, scale="none", source=counts)) == {"b": [300_000, 200_000]}


def points(figure):
    drawn = (one for one in figure.axes[0].collections if "Single" not in one.get_label())
    return np.array(sorted(point for one in drawn for point in one.get_offsets().tolist()))


def patients(count, seed=0):
    random = np.random.default_rng(seed)
    marker = np.arange(count) % 2
    return {
        "marker": marker,
        "ill": marker ^ (random.random(count) < 0.1),
        "months": np.ceil(random.exponential(20 / (1 + 6 * marker))),
        "died": (random.random(count) < 0.8).astype(int),
        "site": random.choice(["north", "south"], count),
    }


def contrast(db, table, **options):
    loaded = db.load(pa.table(table), labels=["ill", "months", "died", "site"])
    return loaded.contrast(where="size = 1", alpha=1, engine="sql", **options)


@pytest.mark.parametrize("per", [None, "site"])
def test_a_fisher_p_value_too_small_for_a_float_is_placed(db, per):
    found, expected = contrast(db, table := patients(6000), target="ill", per=per), []
    assert set(found.to_arrow()["p_value"].to_pylist()) == {0}
    for own in [table["site"] == site for site in ("north", "south")] if per else [slice(None)]:
        d, c, b, a = np.bincount(2 * table["marker"][own] + table["ill"][own]).tolist()
        tail = sum(math.comb(a + c, k) * math.comb(b + d, a + b - k) for k in range(a, a + min(b, c) + 1))
        expected.append([math.log2(a * d / b / c), math.log10(math.comb(a + b + c + d, a + b)) - math.log10(tail)])
    assert points(found.plot(kind="volcano")) == pytest.approx(np.array(sorted(expected)))


@pytest.mark.parametrize("event", [None, "died"])
def test_a_z_test_too_far_out_for_a_float_is_placed(db, event):
    found = contrast(db, patients(9000), outcome="months", event=event, direction="both")
    [row] = found.to_arrow().to_pylist()
    effect = math.log2(row["events"] / row["expected_events"]) if event else row["outcome_mean"] - row["other_mean"]
    height = -(stats.norm.logsf(abs(row["z"])) + math.log(2)) / math.log(10)
    assert row["p_value"] == 0
    assert points(found.plot(kind="volcano")) == pytest.approx(np.array([[effect, height]]))
    if event:
        title = found.plot(kind="survival", pattern=1).axes[0].get_legend().get_title().get_text()
        assert f"p = {10 ** (-height % 1):.1f}e-{math.ceil(height)}," in title


def test_a_pattern_that_none_of_a_small_target_has_is_on_the_other_side(db):
    table = {"ill": [True] + [False] * 39, "rare": [0, 1] + [0] * 38}
    assert points(db.load(table, labels="ill").contrast("ill", "size = 1", alpha=1).plot(kind="volcano"))[0, 0] < 0


def overlaps(figure):
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    return [pair for pair in itertools.combinations(boxes, 2) if pair[0].overlaps(pair[1])]


def test_a_volcano_has_its_threshold_a_perfect_split_and_labels_apart(db):
    random, ill = np.random.default_rng(1), np.arange(80) < 30
    table = {f"a long name for gene {n}": ill ^ (random.random(80) < n / 100) for n in range(20)}
    found = db.load(pa.table({"ill": ill, **table}), labels="ill").contrast("ill", "size = 1", kind="all", engine="sql")
    figure = found.plot(kind="volcano", top=12)
    assert points(figure)[-1] == pytest.approx(
        [math.log2((30 + 3 / 8) * (50 + 5 / 8) / (3 / 8 * 5 / 8)), math.log10(math.comb(80, 30))]
    )
    assert figure.axes[0].lines[0].get_ydata()[0] == pytest.approx(-math.log10(found.summary["corrected_threshold"]))
    assert "".join(texts(figure.axes[0].texts)).count("gene") == 12
    assert not overlaps(figure)


def test_many_labels_stand_clear_of_points_and_lines_on_both_wings(db):
    random, ill = np.random.default_rng(1), np.arange(400) < 150
    table = {f"{'long ' * (n % 6)}gene {n}": ill ^ (n % 5 == 0) ^ (random.random(400) < n / 200) for n in range(50)}
    dataset = db.load(pa.table({"ill": ill, **table}), labels="ill")
    figure = dataset.contrast("ill", "size = 1", kind="all", direction="both", alpha=1).plot(kind="volcano", top=50)
    assert not overlaps(figure)
    axes = figure.axes[0]
    boxes = [text.get_window_extent() for text in axes.texts]
    assert "".join(texts(axes.texts)).count("gene") == 50
    assert all(axes.bbox.padded(5).fully_contains(*corner) for box in boxes for corner in box.corners())
    leaders = [axes.transData.transform_path(line.get_path()) for line in axes.lines[1:]]
    assert len(leaders) == len(boxes)
    assert not any(leader.intersects_bbox(box, filled=False) for leader in leaders for box in boxes)


def test_a_picture_names_no_folder_and_is_fine_enough_to_print(db, tmp_path):
    (wanted := tmp_path / "wanted.csv").write_text("name\na\n")
    figure = db.load([["a", "b"]]).mine(f"items && (SELECT name FROM read_csv('{wanted}'))").plot()
    assert "read_csv('wanted.csv')" in " ".join(texts(figure.texts))
    assert figure.dpi == 300


@pytest.mark.parametrize("per", [None, "site"])
def test_survival_curves_are_scipys(db, per):
    table = patients(90)
    table["months"][3] = np.nan
    table["marker"] = pa.array(marker := table["marker"], mask=np.arange(90) == 4)
    found = contrast(db, table, outcome="months", event="died", per=per)
    row, (axes, at_risk) = found.to_arrow().to_pylist()[0], found.plot(kind="survival", pattern=1).axes
    known = ~np.isin(np.arange(90), [3, 4]) & (table["site"] == row["segment"] if per else True)
    counts = []
    for group, curve, marks, band in zip((1, 0), axes.lines[::2], axes.lines[1::2], axes.collections, strict=True):
        times, died = (table[name][known & (marker == group)] for name in ("months", "died"))
        estimate = stats.ecdf(stats.CensoredData.right_censored(times, died == 0)).sf
        assert curve.get_xydata() == pytest.approx(
            np.c_[np.r_[0, estimate.quantiles], np.r_[1, estimate.probabilities]]
        )
        left = np.unique(times[died == 0])
        assert marks.get_xydata() == pytest.approx(np.c_[left, estimate.evaluate(left)])
        with pytest.warns(RuntimeWarning) if not estimate.probabilities[-1] else np.errstate():
            limits = estimate.confidence_interval(method="log-log")
        edges = np.r_[limits.low.probabilities, limits.high.probabilities]
        assert set(edges[~np.isnan(edges)].round(9)) <= set(band.get_paths()[0].vertices[:, 1].round(9))
        counts += [str(sum(times >= tick)) for tick in axes.get_xticks()]
    assert texts(at_risk.texts) == counts
    assert f"one-sided: p = {row['p_value']:.2g}, not corrected" in axes.get_legend().get_title().get_text()


def test_any_pattern_or_module_has_curves_by_named_columns(db):
    table = patients(40)
    table["twin"] = table["marker"]
    dataset = db.load(pa.table(table), labels=["ill", "months", "died", "site"])
    p = dataset.contrast(outcome="months", event="died", direction="both", alpha=1, top=1).to_arrow()["p_value"][0]
    for found in (longest(dataset), dataset.modules(top=1)):
        legend = found.plot(kind="survival", pattern=1, outcome="months", event="died").axes[0].get_legend()
        assert f"two-sided: p = {p.as_py():.2g}, not corrected" in legend.get_title().get_text()


def test_the_network_has_the_best_rules_and_no_label_over_another(db):
    random = np.random.default_rng(0)
    baskets = [[f"product number {n}" for n in random.choice(12, 4, replace=False)] for _ in range(60)]
    rules = db.load(baskets).rules(min_support=3, min_confidence=0.3, engine="sql")
    figure, table = rules.plot(kind="network", top=12, by="leverage"), rules.to_arrow().to_pylist()
    axes = figure.axes[0]
    best = {frozenset(row["body"] + row["head"]): row["leverage"] for row in sorted(table, key=lambda r: r["leverage"])}
    assert axes.collections[0].get_array().tolist() == sorted(best.values(), reverse=True)[:12]
    nodes = [*range(12), *texts(axes.texts)]
    centres = np.r_[axes.collections[0].get_offsets(), [text.get_position() for text in axes.texts]]
    arrows = []
    for arrow in axes.patches[: -len(axes.texts)]:
        # An arrow lies on the line between the centres of its ends.
        start, end = np.array(arrow._posA_posB) @ [1, 1j]
        along = (centres @ [1, 1j] - start) / (end - start)
        on_line = np.flatnonzero(abs(along.imag) < 1e-7)
        arrows.append([nodes[at] for at in on_line[np.argsort(along.real[on_line])]])
    for rule, leverage in enumerate(axes.collections[0].get_array()):
        drawn = {a for a, b in arrows if b == rule}, {b for a, b in arrows if a == rule}, leverage
        assert drawn in [(set(row["body"]), set(row["head"]), row["leverage"]) for row in table]
    assert not overlaps(figure)


def test_the_network_is_the_same_file_whatever_the_order_of_the_rules(db, tmp_path):
    dataset = db.load([list("abc"), list("abd"), list("cde"), list("ab"), list("xy")])
    one, other = (
        dataset.rules(min_confidence=0.6, engine="sql", **order) for order in ({}, {"top": 999, "by": "size"})
    )
    assert one.to_arrow()["body"] != other.to_arrow()["body"]
    for name, rules in (("one.svg", one), ("other.svg", other)):
        rules.plot(tmp_path / name, kind="network", by="lift", top=8)
    assert (tmp_path / "one.svg").read_bytes() == (tmp_path / "other.svg").read_bytes()


def test_users_text_stays_text_in_svg_and_pdf(db, tmp_path):
    table = patients(30)
    table = {"$x_1$": table["marker"] * 5, "$t^2$": table["months"], "died": table["died"]}
    found = db.load(table, labels=["$t^2$", "died"], discretize="nonzero").contrast(
        outcome="$t^2$", event="died", alpha=1, top=1
    )
    rules = db.load(hostile.BASKETS[1:] * 2 + [["$x_1$", name] for name in hostile.NAMES]).rules(min_confidence=0.3)
    for result, options in [
        (found, {"kind": "values", "pattern": 1, "source": table}),
        (found, {"kind": "volcano"}),
        (found, {"kind": "survival", "pattern": 1}),
        (rules, {"kind": "network"}),
    ]:
        result.plot(tmp_path / "f.svg", **options)
        shown = [text.text for text in ElementTree.parse(tmp_path / "f.svg").findall(".//{*}text")]
        assert any("$x_1$" in text for text in shown)
        assert result is rules or options["kind"] == "values" or any("$t^2$" in text for text in shown)
    found.plot(tmp_path / "f.pdf", kind="volcano")
    assert b"/FontFile2" in (pdf := (tmp_path / "f.pdf").read_bytes()) and b"/Type3" not in pdf


def test_probes_of_one_gene_are_told_apart(db):
    symbols = {"probe": ["p1", "p2", "p3"], "symbol": ["MYC", "MYC", "A /// B"]}
    found = db.load([["p1", "p2", "p3"]], attribute_table=symbols).mine()
    assert texts(found.plot(pattern=1).axes[0].get_yticklabels()) == ["MYC (p1)", "MYC (p2)", "A/B"]


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"kind": "volcano"}, "duckmine contrast"),
        ({"kind": "network"}, "not rules"),
        ({"kind": "values"}, "--pattern"),
        ({"kind": "values", "pattern": 1, "scale": "log"}, "zscore or none"),
        ({"kind": "values", "pattern": 1, "top": 0}, "--top"),
        ({"kind": "values", "pattern": 1, "names": "Gene Symbl"}, "Did you mean"),
        ({"kind": "survival", "pattern": 1}, "--outcome and --event"),
        ({"pattern": 1, "source": "genes.csv"}, "--source is for --kind values"),
        ({"by": "lift"}, "--by is for --kind network"),
    ],
)
def test_what_cannot_be_drawn_names_the_fix(study, options, error):
    with pytest.raises(duckmine.InputError, match=error):
        study.plot(**options)


def test_baskets_have_no_values(db):
    with pytest.raises(duckmine.InputError, match="--kind heatmap"):
        db.load([["a"]]).mine().plot(kind="values", pattern=1)


def test_a_volcano_names_the_segments_that_its_colours_cannot(db):
    table = patients(200)
    table["ill"] = np.where(table["ill"], "flu", "cold")
    figure = contrast(db, table, target="ill", per="site", top=1).plot(kind="volcano")
    assert {"marker (north)", "marker (south)"} <= set(texts(figure.axes[0].texts))


def test_an_empty_lattice_that_was_cut_short_says_why(db):
    with pytest.warns(RuntimeWarning, match="Incomplete"):
        found = db.load([["a"], ["b"]]).mine(timeout=1e-9)
    with pytest.raises(duckmine.InputError, match=r"no pattern to draw\. Incomplete: .* Raise --timeout"):
        found.plot(kind="lattice")
