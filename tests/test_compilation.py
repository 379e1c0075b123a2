"""The kernels' machine code."""

import hashlib
import re

import numpy as np
import pytest
from families import ROWS
from numba import types

import fastinv as fi
from fastinv._engine import kernels
from fastinv._engine.formula import Formula
from fastinv._engine.plan import Plan, parameter_types
from fastinv._simd.bridge import WORDS, Pointer, Static, call
from fastinv._simd.compiler import jit
from fastinv._simd.lanes import F64

LIBM = re.compile(r"@(?:llvm\.)?(?:log|log1p|log2|exp|expm1|exp2|pow|sin|cos|tan|atan|erf)[(.]")


def hot_code(plan):
    """The optimized IR of the sampling loop and of the stream, without the slow paths they call."""
    kernel = jit(kernels.fill_at.py_func)
    kernel._cache.load_overload = kernel._cache.save_overload = lambda *_: None  # keeps no IR
    params, out = parameter_types(plan.params), Pointer(plan.formula.result)
    signature = (Static(plan.formula), WORDS, types.int64, params, out, types.int64)
    kernel.compile(signature)
    functions = re.findall(r"^define .*?^}", kernel.inspect_llvm(signature), re.S | re.M)

    def named(name):
        (code,) = (f for f in functions if re.match(rf"[^@]*@_ZN7fastinv\w*\d{name}B", f))
        return code

    return named("fill_at"), named("make_words")


def is_vectorized(loop):
    return bool(re.search(r"store <(?:8|16|32) x (?:double|i64)>.*\n", loop)) and not LIBM.search(
        loop
    )


HOT = ("uniform", "exponential", "weibull", "triangular", "normal", "lognormal", "logistic")
HOT += ("cauchy", "gamma", "poisson", "die", "from-pdf", "truncated-normal")


@pytest.mark.parametrize("row", [row for row in ROWS if row.name in HOT], ids=lambda r: r.name)
def test_hot_loops_keep_their_vectors_and_never_call_libm(row):
    loop, stream = hot_code(row.dist._sampler(np.inf, row.dist._methods[0], row.dist._dtype))
    assert is_vectorized(loop)
    assert is_vectorized(stream)
    assert "llvm.fshl.v8i64" in stream


class Scalar(Formula):
    width = 1

    def exact(self, x):
        return call(jit(lambda v: np.log(v)), x.word.to(F64), inline=True)


def test_the_check_notices_a_scalar_loop_that_calls_libm():
    loop, _ = hot_code(Plan(Scalar()))
    assert LIBM.search(loop)
    assert not is_vectorized(loop)


def test_importing_compiles_nothing_and_leaves_heavy_packages_alone(run_python):
    printed = run_python("""
        import sys
        from numba.core import event

        with event.install_recorder("numba:compile") as recorder:
            import fastinv
        heavy = {"scipy.stats", "scipy.special", "dask", "matplotlib", "tqdm"}
        print(len(recorder.buffer), heavy & set(sys.modules))
    """)
    assert printed.split() == ["0", "set()"]


DIGEST = """
u = fi.default_rng(2).random(3000) ** 9
dists = [fi.Uniform(1, 4), fi.Exponential(3), fi.Weibull(1.5), fi.Triangular(0, 1, 3), fi.Normal()]
dists += [fi.LogNormal(), fi.Logistic(), fi.Laplace(), fi.Cauchy(), fi.Gumbel(), fi.Pareto(2)]
dists += [fi.Rayleigh(), fi.Geometric(0.01), fi.Normal().truncate(100, 101)]
results = (d.sample(100_000, rng=1).tobytes() + d.ppf(u).tobytes() for d in dists)
digests = [hashlib.sha256(result).hexdigest() for result in results]
"""


def test_closed_forms_give_the_same_bits_on_a_generic_cpu(run_python):
    here = {"fi": fi, "hashlib": hashlib}
    exec(DIGEST, here)
    script = f"import hashlib\nimport fastinv as fi\n{DIGEST}\nprint(*digests)"
    assert run_python(script, NUMBA_CPU_NAME="generic").split() == here["digests"]
