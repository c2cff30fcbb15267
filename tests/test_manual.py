import re
import shlex
from itertools import takewhile

import duckdb
import pytest

from tests.manual import ROOT, blocks, run_page
from tests.reference import COMMANDS, MADE, fresh_text

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GOLUB, GROCERIES = "expression/leukemia_golub.csv.gz", "baskets/groceries.csv"
AS_PUBLISHED = ["data_set_ALL_AML_train.csv", "actual.csv", "all_aml_test.gct", "all_aml_test.cls"]
PUBLIC_DATA = {
    "genes.md": [f"as-published/{name}" for name in AS_PUBLISHED],
    "formats.md": ["."],
    "patterns.md": ["expression/srbct_khan.csv.gz", "baskets/mushrooms.csv"],
    "new-data.md": [GOLUB],
    "rules.md": [GOLUB, GROCERIES, "cxt/liveinwater.cxt"],
}
# One needs Java, and the answers of the other are checked on a bare connection.
RUN_ELSEWHERE = {"spark.md", "sql.md"}


def has_examples(page):
    return page.name not in RUN_ELSEWHERE and any(language in ("python", "console") for language, _ in blocks(page))


@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_of_a_page_work(page, tmp_path, request):
    files = [request.getfixturevalue("shared") / "data" / file for file in PUBLIC_DATA.get(page.name, ())]
    run_page(page, tmp_path, files, duckdb.connect())


@pytest.mark.parametrize("page", MADE, ids=lambda page: page.name)
def test_the_reference_is_that_of_the_code(page):
    assert page.read_text() == fresh_text(page), "Run: python -m tests.reference"


def test_help_lists_each_command_once_under_what_it_is_for(cli):
    _, *parts = re.split(r"^(\w[\w ]*):$", cli("--help").out.partition("this message")[2], flags=re.MULTILINE)
    groups = {
        title: re.findall(r"^  (\w+)", text, re.MULTILINE) for title, text in zip(parts[::2], parts[1::2], strict=True)
    }
    assert groups["Ask a question"][:3] == ["mine", "rules", "contrast"] and "load" in groups["Get data in"]
    assert [name for names in groups.values() for name in names] == list(COMMANDS)
    assert "..." not in "".join(parts)


def test_the_examples_that_are_not_run_have_flags_that_exist():
    texts = [command.help for command in COMMANDS.values()]
    texts += [text.replace("\\\n", "") for page in PAGES for language, text in blocks(page) if language == "sh"]
    lines = re.findall(r"^ *duckmine (.*)", "\n".join(texts), re.MULTILINE)
    assert len(lines) > len(COMMANDS)
    for line in lines:
        command, *arguments = takewhile(lambda word: word not in ("|", ">"), shlex.split(line, comments=True))
        assert COMMANDS[command].make_context(command, arguments).params


def test_the_dbt_model_of_the_manual_is_that_of_the_example():
    (model,) = (text for page in PAGES for _, text in blocks(page) if "def model(dbt" in text)
    assert model in (ROOT / "examples/dbt/models/bundles.py").read_text()


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for target, _, section in re.findall(r'(?:\]\(|src=")(?!http)([^)#"]*)(#([^)]*))?[)"]', page.read_text()):
            path = page.parent / target if target else page
            if not path.exists() or (section and section not in sections(path)):
                broken.append(f"{page.name}: {target}#{section}")
    assert not broken


def sections(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in PAGES[0].read_text()] == []


def test_each_idea_of_the_paper_is_where_the_method_says():
    section = (ROOT / "docs/method.md").read_text().partition("## Where the paper is")[2].partition("\n## ")[0]
    rows = [re.findall("`(.+?)`", line) for line in section.splitlines() if "`" in line]
    assert len(rows) > 10
    for *files, name in rows:
        assert all((ROOT / file).is_file() for file in files)
        assert re.search(rf"(def|class) {name}\b", (ROOT / files[-1]).read_text()), name
