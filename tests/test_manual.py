import re

import pytest

from tests.manual import ROOT, run_page

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", ["README.md", "docs/commands.md", "docs/python.md", "docs/limits.md", "docs/shop.md"])
def test_the_examples_of_a_page_work(page, tmp_path):
    run_page(page, tmp_path)


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for target, _, section in re.findall(r"\]\((?!http)([^)#]*)(#([^)]*))?\)", page.read_text()):
            path = page.parent / target if target else page
            if not path.exists() or (section and section not in sections(path)):
                broken.append(f"{page.name}: {target}#{section}")
    assert not broken


def sections(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()] == []


def test_each_idea_of_the_paper_is_where_the_method_says():
    section = (ROOT / "docs/method.md").read_text().partition("## Where the paper is")[2].partition("\n## ")[0]
    rows = [re.findall("`(.+?)`", line) for line in section.splitlines() if "`" in line]
    assert len(rows) > 10
    for *files, name in rows:
        assert all((ROOT / file).is_file() for file in files)
        assert re.search(rf"(def|class) {name}\b", (ROOT / files[-1]).read_text()), name
