import doctest
import inspect
import re
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

import fastinv as fi
import fastinv.dask
import fastinv.plot
from fastinv._laws.family_from_pdf import FittedFamily
from fastinv._laws.family_from_table import TabulatedFamily
from fastinv._laws.from_function import Fitted
from fastinv._laws.multivariate.joint_from_pdf import FittedJoint


def public_objects():
    exported = [getattr(m, name) for m in (fi, fastinv.dask, fastinv.plot) for name in m.__all__]
    found = {f"{item.__module__}.{item.__name__}": item for item in exported}
    for cls in filter(
        inspect.isclass, [*exported, Fitted, FittedFamily, TabulatedFamily, FittedJoint]
    ):
        for base in (base for base in cls.__mro__ if base.__module__.startswith("fastinv")):
            for name in vars(base):
                if not name.startswith("_") and hasattr(base, name):
                    found[f"{base.__name__}.{name}"] = getattr(base, name)
    ours = [name for name in fi.random.__all__ if name[0].islower() or name == "RandomState"]
    found |= {f"random.{name}": getattr(fi.random, name) for name in ours}
    return found | {"RandomState.tomaxint": fi.random.RandomState.tomaxint}


PUBLIC = public_objects()


@pytest.mark.parametrize("name", PUBLIC)
def test_example(name):
    text = inspect.cleandoc(PUBLIC[name].__doc__ or "")
    test = doctest.DocTestParser().get_doctest(text, {"fi": fi, "np": np}, name, None, 0)
    assert any(example.want for example in test.examples), "no example shows a result"
    assert doctest.DocTestRunner().run(test).failed == 0


# A property needs only its description, its link and its example.
CALLABLES = [name for name, item in PUBLIC.items() if callable(item)]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_links_to_a_page_of_the_manual(name):
    pages = re.findall(r":doc:`(?:[^`]*<)?/([\w/-]+)>?`", inspect.getdoc(PUBLIC[name]))
    assert pages
    assert all((Path(__file__).parents[1] / f"docs/{page}.md").exists() for page in pages)


@pytest.mark.parametrize("name", CALLABLES)
def test_a_docstring_has_its_sections(name):
    item = PUBLIC[name]
    text, signature = inspect.getdoc(item), inspect.signature(item)
    assert section(text, "See Also")
    if taken := signature.parameters.keys() - {"self"}:
        assert entries(text).keys() == taken
        assert section(text, "Raises") or taken == {"legacy"}  # Any object serves as a flag.
    if not inspect.isclass(item) and signature.return_annotation not in (None, "None"):
        assert section(text, "Returns")


def test_signatures_are_short():
    for name, item in PUBLIC.items():
        if callable(item):
            assert len(str(inspect.signature(item))) < 300, name


STATE = fi.random.RandomState(1)
NUMPYS_NAMES = {f"random.{name}": getattr(fi.random, name) for name in fi.random.__all__}
NUMPYS_NAMES = {name: item for name, item in NUMPYS_NAMES.items() if not inspect.isclass(item)}
NUMPYS_NAMES |= {f"RandomState.{n}": getattr(STATE, n) for n in dir(STATE) if n[0] != "_"}


def section(text, title):
    """The lines of a numpydoc section up to its first blank one, or "" if there is no section."""
    return "".join(re.findall(rf"^{title}\n-+\n((?:.+\n)+)", text, re.M))


def entries(text):
    """The description of each parameter that a docstring lists."""
    found = re.findall(r"^(\S.*) : .*\n((?: +.*\n)+)", section(text, "Parameters"), re.M)
    return {name.lstrip("*"): said for names, said in found for name in names.split(", ")}


@pytest.mark.parametrize("name", NUMPYS_NAMES)
def test_a_docstring_offers_only_what_the_function_takes(name):
    function, short = NUMPYS_NAMES[name], name.partition(".")[2]
    text, taken = inspect.getdoc(function), inspect.signature(function).parameters
    assert entries(text).keys() == taken.keys()
    prose, examples = text.replace(":doc:`/methods`", "").split("Examples")
    for call in re.findall(rf"\.{short}\((.*)", examples):
        assert {*re.findall(r"(\w+)=", call)} <= taken.keys()
    if method := getattr(fi.Generator, short, None):
        for extra in inspect.signature(method).parameters.keys() - {"self", *taken}:
            assert not re.search("`out`" if extra == "out" else rf"\b{extra}s?\b", prose), extra
    if "check_valid" not in taken:  # no other parameter is a choice among strings
        assert '"' not in prose


@pytest.mark.parametrize("name", NUMPYS_NAMES)
def test_a_docstring_offers_links_that_resolve_from_its_module(name):
    text = inspect.getdoc(NUMPYS_NAMES[name])
    assert ":doc:`/unchanged-programs`" in text
    targets = re.findall(r"^(\S+) : ", section(text, "See Also"), re.M)
    assert targets
    for target in targets + re.findall(r"`(fastinv\.[\w.]+)`", text):
        module = fi if target.startswith("fastinv.") else fi.random
        assert attrgetter(target.removeprefix("fastinv."))(module) is not None


@pytest.mark.parametrize(
    ("name", "arguments", "parameter", "limit"),
    [
        ("choice", ([[1, 2], [3, 4]],), "a", "in one dimension"),
        ("dirichlet", ([0, 1],), "alpha", "greater than 0"),
        ("hypergeometric", (3, 4, 0), "nsample", "from 1"),
        ("multinomial", (3, [[0.5, 0.5]] * 2), "pvals", "One-dimensional"),
    ],
)
def test_a_docstring_states_where_a_generator_takes_more(name, arguments, parameter, limit):
    getattr(fi.default_rng(1), name)(*arguments)
    with pytest.raises(ValueError, match=r"\w"):
        getattr(STATE, name)(*arguments)
    assert limit in entries(inspect.getdoc(getattr(STATE, name)))[parameter]
