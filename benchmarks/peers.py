"""The samplers that fastinv is timed against, each on one thread. All but NumPy are optional."""

import contextlib
import functools
import os
from types import SimpleNamespace

import numpy as np
import pytest

os.environ["MKL_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

NUMPY = {
    "NumPy PCG64": np.random.Generator(np.random.PCG64(1)),
    "NumPy SFC64": np.random.Generator(np.random.SFC64(1)),
}


@functools.cache
def mkl():
    module = pytest.importorskip("mkl_random")
    state = getattr(module, "MKLRandomState", None) or module.RandomState
    return state(1, brng="SFMT19937")


@functools.cache
def torch():
    module = pytest.importorskip("torch")
    module.set_num_threads(1)
    module.set_default_dtype(module.float64)
    return module


@contextlib.contextmanager
def _on_one_core():
    """Threads started here stay on that core."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


@functools.cache
def jax():
    module = pytest.importorskip("jax")
    module.config.update("jax_enable_x64", True)
    with _on_one_core():
        key = module.random.key(1)

    def compiled(name, *args, **keywords):
        draw = module.jit(lambda key: getattr(module.random, name)(key, *args, **keywords))
        return lambda: draw(key).block_until_ready()

    return SimpleNamespace(compiled=compiled)
