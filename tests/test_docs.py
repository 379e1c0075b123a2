"""The manual's examples run, in order, and check their own answers."""

import re
from pathlib import Path

import pytest

import fastinv as fi

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.S | re.M)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(text_of(page))], ids=lambda page: page.name
)
def test_examples_run(page, run_python):
    source = "\n".join(EXAMPLE.findall(text_of(page)))
    assert run_python(f"{source}\nprint('finished')").endswith("finished\n")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", text_of(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_api_page_names_everything_public():
    names = [*fi.__all__, *(name for name in dir(fi.Generator) if not name.startswith("_"))]
    page = text_of(ROOT / "docs" / "api.md")
    assert [name for name in names if not re.search(rf"`{name}\b", page)] == []
