"""The manual as a site: `sphinx-build -W docs build/site`. It needs no network."""

import inspect
import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx import addnodes
from sphinx.util import logging

import fastinv

project = "fastinv"
release = version = fastinv.__version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 6  # the anchors that a code host gives
default_role = "py:obj"  # `name` in a docstring is code, and a link if it is a public name
smartquotes = False  # docstrings quote strings that readers copy
autodoc_typehints = "none"  # the docstrings give the types in words
numpydoc_show_class_members = False  # the class template lists them
toc_object_entries_show_parents = "hide"
suppress_warnings = ["autosummary.import_cycle"]  # the reference gives modules their full names

html_math_renderer = "mathml"
html_theme = "pydata_sphinx_theme"
html_title = f"fastinv {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_sidebars = {"**": ["contents"]}
html_show_copyright = html_show_sourcelink = html_copy_source = False
html_context = {"default_mode": "auto"}
html_theme_options = {"navbar_center": [], "show_toc_level": 2}

_PUBLIC = {name: getattr(fastinv, name) for name in fastinv.__all__}
_CLASSES = {name: item for name, item in _PUBLIC.items() if inspect.isclass(item)}


def _outline(cls):
    """The nearest public base, and the members that its page does not already describe."""
    base = next((base for base in cls.__mro__[1:] if base in _CLASSES.values()), object)
    ours = [owner for owner in cls.__mro__ if owner.__module__.startswith("fastinv")]
    names = {
        name for owner in ours for name in vars(owner) if name[0] != "_" and hasattr(cls, name)
    }
    new = sorted(name for name in names if name in vars(cls) or not hasattr(base, name))
    return {"base": base is not object and base.__name__, "members": new}


autosummary_context = {"outlines": {name: _outline(cls) for name, cls in _CLASSES.items()}}

_INCLUDED = {"README": "index", "CONTRIBUTING": "contributing"}


def _include(app, page, source):
    """Put a file of the top folder in place of the page's first line, which links to it.

    MyST's own `include` would break that file's links to anything outside docs/.
    """
    for name in (name for name in _INCLUDED if _INCLUDED[name] == page):
        app.env.note_dependency(path := Path(app.srcdir).parent / f"{name}.md")
        text = re.sub(r"\]\((?!#|\w+:)(?=[\w./#-]+\))", "](../", path.read_text(encoding="utf-8"))
        source[0] = text.replace("](../docs/", "](") + source[0].partition("\n")[2]


def _lead_links_to_included_pages(app, doctree):
    for link in doctree.findall(addnodes.pending_xref):
        if link["reftype"] == "myst":
            link["reftarget"] = _INCLUDED.get(Path(link["reftarget"]).name, link["reftarget"])


def _spaced(markup):
    """Space and style symbols as TeX would, since `convert` takes Unicode ones for letters."""
    markup = re.sub(r"<mi>([≤≥≠±;:])</mi>", r"<mo>\1</mo>", markup)
    markup = re.sub(r"<mi>([ΓΦΣ√⌊⌋⌈⌉∞…⋯])</mi>", r'<mi mathvariant="normal">\1</mi>', markup)
    # These are the slash and the vertical bar.
    return re.sub(
        r"<mo[^>]*>(&#x0002F;|&#x0007C;)</mo>", r'<mi mathvariant="normal">\1</mi>', markup
    )


def _write_mathml(translator, node):
    """Typeset a formula as MathML, which browsers draw themselves, with no script or network."""
    is_block = isinstance(node, nodes.math_block)
    for formula in filter(str.strip, node.astext().split("\n\n")):
        markup = _spaced(convert(formula, display="block" if is_block else "inline"))
        if unknown := re.search(r">(\\[A-Za-z]+)<", markup):
            logging.getLogger(__name__).warning(f"cannot typeset {unknown[1]}", location=node)
        translator.body.append(f'<div class="formula">{markup}</div>' if is_block else markup)
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", _include)
    app.connect("doctree-read", _lead_links_to_included_pages)
    app.add_html_math_renderer("mathml", (_write_mathml, None), (_write_mathml, None))
