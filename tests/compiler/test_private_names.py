"""The private names of numba, llvmlite and NumPy, and what happens when one is missing."""

import inspect
import pkgutil
import re
import tomllib
from pathlib import Path

import pytest
from llvmlite import ir
from numba import njit, types
from numba.core import caching

import fastinv as fi
from fastinv._compiler.platform import _TESTED_NUMBA, blaming_numba

ROOT = Path(__file__).parent.parent.parent


def listed_names():
    """A table row has an owner in its first cell, and that owner's attributes in its second."""
    page = (ROOT / "docs" / "private-names.md").read_text("utf-8")
    for owner, names in re.findall(r"^\| `([\w.]+)` \|(.*?)\|", page, re.M):
        yield from ((owner, name) for name in re.findall(r"`(\w+)`", names))


def exists(owner, name):
    """An attribute of a class's instances counts if the class or a base assigns it."""
    holder = pkgutil.resolve_name(owner)
    bases = getattr(holder, "__mro__", ())[:-1]
    return hasattr(holder, name) or any(f"self.{name} = " in inspect.getsource(x) for x in bases)


def test_the_listed_names_exist():
    names = list(listed_names())
    assert {owner.split(".")[0] for owner, _ in names} == {"numba", "llvmlite", "numpy"}
    assert [pair for pair in names if not exists(*pair)] == []


def test_the_message_names_the_numba_that_the_package_requires():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert _TESTED_NUMBA in project["dependencies"]


def test_without_object_files_it_compiles_afresh(run_python, tmp_path):
    script = """
        from numba.core import caching, codegen
        del codegen.CodeLibrary._get_compiled_object, caching.Cache._index_key
        import fastinv as fi

        print(fi.random.default_rng(1).random())
    """
    printed = run_python(script, NUMBA_CACHE_DIR=tmp_path / "cache")
    assert float(printed) == fi.default_rng(1).random()


def read_in_fastinv(holder):
    with blaming_numba():
        exec("holder.missing", {"__name__": "fastinv.anything", "holder": holder})


@pytest.mark.parametrize("holder", [caching, caching.Cache, caching.NullCache()])
def test_a_missing_attribute_of_a_module_class_or_instance_names_the_numba_needed(holder):
    with pytest.raises(ImportError, match=r"missing.*install 'numba>="):
        read_in_fastinv(holder)


@pytest.mark.parametrize("holder", [types.int64, ir.IntType(8), ir.IntType(8)(1)])
def test_taking_a_type_or_a_value_for_another_kind_is_not_blamed_on_numba(holder):
    with pytest.raises(AttributeError, match="missing"):
        read_in_fastinv(holder)


def test_default_rng_in_compiled_code_takes_a_generator_of_fastinv_random():
    rng = fi.random.default_rng(1)
    drawn = njit(lambda r: fi.default_rng(r).random())(rng)
    assert [drawn, rng.random()] == fi.default_rng(1).random(2).tolist()
