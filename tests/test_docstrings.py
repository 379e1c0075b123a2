import doctest
import inspect

import numpy as np
import pytest

import fastinv as fi
import fastinv.dask
import fastinv.plot
from fastinv._functions.family import FittedFamily
from fastinv._functions.from_function import Fitted


def public_objects():
    exported = [getattr(m, name) for m in (fi, fastinv.dask, fastinv.plot) for name in m.__all__]
    found = {f"{item.__module__}.{item.__name__}": item for item in exported}
    for cls in filter(inspect.isclass, [*exported, Fitted, FittedFamily]):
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


def test_signatures_are_short():
    for name, item in PUBLIC.items():
        if callable(item):
            assert len(str(inspect.signature(item))) < 300, name
