"""What a program imports, and that the order of imports makes no difference."""

import pickle

import pytest

import fastinv as fi

EVERY_METHOD = """
    import sys
    import numpy as np
    import fastinv as fi

    rng = fi.default_rng(1)
    for size in (None, 100, 300_000):
        rng.random(size), rng.standard_normal(size), rng.standard_cauchy(size)
        rng.integers(9, size=size), rng.choice(3, size, p=[0.2, 0.3, 0.5])
        rng.gamma(2.5, size=size), rng.beta(2, 3, size), rng.standard_t(0.5, size)
        rng.poisson(30, size), rng.binomial(40, 0.3, size), rng.zipf(2, size)
        rng.noncentral_f(3, 9, 2, size), rng.vonmises(0, 1, size)
        rng.dirichlet([1, 2], size), rng.multinomial(9, [0.5, 0.5], size)
        rng.multivariate_normal([0], [[1]], size), rng.multivariate_hypergeometric([3, 4], 2, size)
    rng.poisson([3, 30]), rng.shuffle([1, 2]), rng.permutation(9), rng.bytes(9), rng.spawn(2)
    rng.choice(9, 3, replace=False), rng.choice(2, 1, False, [0.5, 0.5])
    np.random.RandomState(rng.bit_generator).rand()
    for dist in (fi.Weibull(2), fi.Gamma(2), fi.Poisson(4), fi.Normal().truncate(1)):
        dist.sample(9, rng=rng), dist.ppf([1e-200, 0.3])
        try:
            dist.ppf(2.0)
        except ValueError:
            pass
    print(sorted({"numba", "scipy"} & set(sys.modules)))
"""


def test_with_a_full_cache_drawing_needs_neither_numba_nor_scipy(run_python):
    run_python(EVERY_METHOD)
    assert run_python(EVERY_METHOD) == "[]\n"


def test_kernels_that_call_libm_give_the_same_bits_with_and_without_numba(run_python):
    """An empty cache starts numba, which chooses among the copies of libm that Windows has."""
    script = """
        import hashlib, os, sys
        import fastinv as fi

        if os.environ.get("START_NUMBA"):
            import numba
            numba.njit(lambda: 0)()
        u = fi.default_rng(1).random(1000)
        results = [fi.UniformBall(3).sample(1000, rng=1), fi.Gamma(0.3).cdf(9 * u)]
        results += [fi.Beta(2, 3).ppf(u**99), fi.default_rng(1).dirichlet([1e-3, 1e-3], 1000)]
        print("numba" in sys.modules, *(hashlib.sha256(x).hexdigest() for x in results))
    """
    with_numba = run_python(script, START_NUMBA="1").split()
    assert run_python(script).split() == ["False", *with_numba[1:]]


def test_a_program_imports_only_the_parts_that_it_uses(run_python):
    script = """
        import re, sys
        import fastinv as fi

        print(sorted(m for m in sys.modules if m.startswith(("fastinv.", "llvm", "numba"))))
        fi.default_rng(1).normal()
        unneeded = r"fastinv\\.(_fitting|_numba_ext|_math.scalar|_laws.(?!base|families))"
        print(sorted(name for name in sys.modules if re.match(unneeded, name)))
        print(sorted(name for name in sys.modules if name.startswith("fastinv._laws.families.")))
    """
    run_python(script)
    at_import, parts, families = run_python(script).splitlines()
    assert at_import == "['fastinv._forks', 'fastinv._lazy']"
    assert (parts, families) == ("[]", "['fastinv._laws.families.normal']")


def test_numba_is_imported_only_by_the_compiler_and_for_users_code(package):
    importers = {
        path.relative_to(package).parts[0]
        for path in package.rglob("*.py")
        for line in path.read_text("utf-8").splitlines()
        if line.split()[:1] in (["import"], ["from"])
        and line.split()[1].startswith(("numba", "llvm"))
    }
    assert importers == {"_compiler", "_numba_ext"}


def test_every_public_name_is_listed_before_it_is_loaded(run_python):
    assert set(fi.__all__) <= set(run_python("import fastinv; print(*dir(fastinv))").split())


def test_a_pickle_opens_with_nothing_imported(run_python):
    laws = [fi.Gamma(2).truncate(1), 2 * fi.Discrete([1, 2]), fi.from_pdf(lambda x: x, (0, 1))]
    for law in [*laws, 1 - fi.Normal(), fi.Mixture(laws)]:
        script = f"import pickle\nprint(pickle.loads({pickle.dumps(law)!r}).sample(rng=1))"
        assert float(run_python(script)) == law.sample(rng=1)


@pytest.mark.parametrize("order", ["fastinv, numba", "numba, fastinv"])
def test_compiled_code_sees_our_types_whichever_is_imported_first(run_python, order):
    printed = run_python(f"""
        import {order}

        rng = fastinv.default_rng(1)
        print(numba.typeof((rng,))[0].name.startswith("fastinv."), type(numba.__loader__).__name__)
        print(numba.njit(cache=True)(lambda rng: rng.random())(rng))
    """)
    assert printed.split() == ["True", "SourceFileLoader", str(fi.default_rng(1).random())]


@pytest.mark.needs_fork
def test_a_child_that_is_forked_during_another_threads_first_draw_can_draw(run_python, tmp_path):
    script = """
        import multiprocessing, threading, time
        import fastinv as fi

        def draw(seed):
            return fi.Discrete([1, 2]).sample(rng=fi.default_rng(seed))

        thread = threading.Thread(target=draw, args=[1])
        thread.start()
        found = []
        while thread.is_alive() or not found:
            with multiprocessing.get_context("fork").Pool(1) as pool:
                found.append(pool.apply_async(draw, [1]).get(timeout=200))
        print(set(found) == {draw(1)})
    """
    for _ in ("compiling", "loading"):
        assert run_python(script, NUMBA_CACHE_DIR=tmp_path / "cache") == "True\n"
