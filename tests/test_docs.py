"""The manual's examples run, in order, and check their own answers."""

import pkgutil
import re
from pathlib import Path

import pytest

import fastinv as fi

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
MANUAL = sorted(DOCS.rglob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
EXAMPLE = re.compile(r"^```python\n(.*?)^```(?:\n\n```text\n(.*?)^```)?", re.S | re.M)
END = "end of the example"


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(DOCS if page in MANUAL else ROOT).as_posix()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(text_of(page))], ids=name_of
)
def test_examples_run(page, run_python, tmp_path):
    """A text block that directly follows an example must be just what that example prints."""
    examples = EXAMPLE.findall(text_of(page))
    printed = run_python("".join(f"{source}\nprint('{END}')\n" for source, _ in examples))
    *outputs, rest = printed.split(f"{END}\n")
    assert not rest
    for (_, shown), output in zip(examples, outputs, strict=True):
        assert not shown or output == shown
    if page.name == "tutorial.md":
        shown = set(re.findall(r"\]\(([\w-]+\.png)\)", text_of(page)))
        assert shown == {picture.name for picture in tmp_path.glob("*.png")}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", text_of(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_reference_lists_everything_public():
    modules = [module.name for module in pkgutil.iter_modules(fi.__path__)]
    public = {name for name in [*fi.__all__, *modules] if not name.startswith("_")}
    pages = "".join(map(text_of, DOCS.glob("reference/*.md")))
    listed = re.findall(r"^   (?:fastinv\.)?(\w+)$", pages, re.M)
    assert sorted(listed) == sorted(public)
