"""The kernels' machine code."""

import hashlib
import re

import numpy as np
import pytest
from helpers import ROWS
from llvmlite import binding
from numba import njit

import fastinv as fi
from fastinv._compiler import lowering
from fastinv._compiler.functions import Static, Words
from fastinv._compiler.lanes import F64
from fastinv._engine import kernels
from fastinv._engine.formula import Formula
from fastinv._engine.plan import Plan
from fastinv._stream import cursor
from fastinv._stream.bits import Domain

LIBM = re.compile(r"@(?:llvm\.)?(?:log|log1p|log2|exp|expm1|exp2|pow|sin|cos|tan|atan|erf)[(.]")


def code_of(function, *kinds):
    """Its optimized IR. The slow paths that it calls are not in it."""
    return lowering.compiled(function, kinds)[0].get_llvm_str()


def hot_code(plan):
    return code_of(kernels.run, Static(plan.kernel(draws=True)), *kernels._ARGUMENTS)


def test_the_stream_keeps_its_vectors():
    code = code_of(
        cursor.make_words, Words, Static(Domain.BOX_MULLER), Words, int, int, Words, Words
    )
    assert is_vectorized(code)
    assert "llvm.fshl.v8i64" in code


@pytest.mark.parametrize("family", [fi.Gamma, fi.Beta, fi.StudentT, fi.NegativeBinomial])
def test_arrays_of_shapes_run_on_lanes(family):
    dist = family([2.0, 3.0], 0.5)
    assert is_vectorized(hot_code(dist._sampler(2, "inversion", dist._dtype)))


def is_vectorized(loop):
    return bool(re.search(r"store <(?:8|16|32) x (?:double|i64)>.*\n", loop)) and not LIBM.search(
        loop
    )


HOT = ("uniform", "exponential", "weibull", "triangular", "normal", "lognormal", "logistic")
HOT += ("cauchy", "gamma", "poisson", "die", "from-pdf", "truncated-normal")


@pytest.mark.parametrize("row", [row for row in ROWS if row.name in HOT], ids=lambda r: r.name)
def test_hot_loops_keep_their_vectors_and_never_call_libm(row):
    loop = hot_code(row.dist._sampler(np.inf, row.dist._methods[0], row.dist._dtype))
    assert is_vectorized(loop)


class Scalar(Formula):
    width = 1

    def exact(self, x):
        return lowering.call_users_function(njit(lambda v: np.log(v)), x.word.to(F64))


def test_the_check_notices_a_scalar_loop_that_calls_libm():
    loop = hot_code(Plan(Scalar()))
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
# These tails are inside the shipped tables, so the C library's functions play no part.
shapes, inner = fi.default_rng(3).uniform(0.3, 9, (2, 3000)), 0.001 + 0.998 * u
tabled = [fi.Gamma(2.5), fi.Beta(2.5, 4), fi.Beta(*shapes), fi.StudentT(5)]
results = [*results, *(d.ppf(inner).tobytes() for d in tabled)]
digests = [hashlib.sha256(result).hexdigest() for result in results]
"""


FEATURES = binding.get_host_cpu_features()


@pytest.mark.parametrize("cpu", ["generic", "haswell"])
def test_other_cpus_give_the_same_bits(run_python, cpu):
    if cpu == "haswell" and not FEATURES.get("avx512f"):
        pytest.skip("AVX2 is this host's own target, or one that it cannot run")
    here = {"fi": fi, "hashlib": hashlib}
    exec(DIGEST, here)
    script = f"import hashlib\nimport fastinv as fi\n{DIGEST}\nprint(*digests)"
    assert run_python(script, NUMBA_CPU_NAME=cpu, NUMBA_CPU_FEATURES="").split() == here["digests"]


@pytest.mark.skipif(not FEATURES.get("avx512f"), reason="needs AVX-512")
def test_the_logarithm_neither_divides_nor_loads_its_table_on_avx512():
    loop = hot_code(fi.Exponential()._sampler(np.inf, "inversion", np.dtype(float)))
    assert "vpermi2var" in loop
    assert "fdiv" not in loop


def test_one_large_call_compiles_only_what_it_reaches(run_python, tmp_path):
    script = """
        import gc
        import fastinv as fi
        from fastinv._compiler import loading

        def has(*names):
            return [any(name in key for key in loading._addresses) for name in names]

        rng = fi.default_rng(1)
        rng.beta(2, 5, 10**6)
        print(*has("beta_quantile", "central_tail", "small_shape", "native.call_from_python"))
        rng.beta(200, 500, 10**6)
        print(*has("central_tail", "small_shape", "native.call_from_python"), gc.isenabled())
    """
    first, second = run_python(script, NUMBA_CACHE_DIR=tmp_path).splitlines()
    assert first == "True False False False"
    assert second == "True False True True"
