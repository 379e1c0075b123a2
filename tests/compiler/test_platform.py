"""A CPU or a numba that lacks something."""

import platform

import pytest
from llvmlite import binding
from numba import njit
from numba.core.cpu import CPUTargetOptions

import fastinv as fi
from fastinv._compiler.lowering import dispatcher_of
from fastinv._compiler.platform import emulates_fma

FMA_WARNINGS = """
    import warnings

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        import fastinv as fi
        print(len(caught))
        fi.default_rng(1).random(), fi.default_rng(1).random(3)
    print(sum("FMA" in str(warning.message) for warning in caught))
"""


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names x86 CPUs")
def test_one_warning_names_fma_whether_kernels_compile_or_load(run_python, tmp_path):
    for _ in range(2):
        printed = run_python(FMA_WARNINGS, NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=tmp_path)
        assert printed.split() == ["0", "1"]
    assert not emulates_fma((binding.get_process_triple(), "haswell", ""))


def test_an_internal_that_is_missing_at_import_names_the_numba_needed(run_python):
    printed = run_python("""
        import numba.core.imputils
        del numba.core.imputils.lower_constant
        try:
            import fastinv
        except ImportError as error:
            print(error)
    """)
    assert "lower_constant" in printed
    assert "pip install 'numba>=" in printed


def test_an_internal_that_is_missing_at_compilation_names_the_numba_needed(monkeypatch):
    monkeypatch.delattr("numba.core.pythonapi.PythonAPI.nrt_meminfo_new_from_pyobject")
    with pytest.raises(ImportError, match=r"nrt_meminfo_new_from_pyobject.*install 'numba>="):
        njit(lambda dist: 1)(fi.Normal())


def test_an_option_that_is_missing_names_the_numba_needed(monkeypatch):
    (holder,) = (cls for cls in CPUTargetOptions.__mro__ if "no_cfunc_wrapper" in vars(cls))
    monkeypatch.delattr(holder, "no_cfunc_wrapper")
    with pytest.raises(ImportError, match=r"no_cfunc_wrapper.*install 'numba>="):
        dispatcher_of(lambda x: x).compile("(int8,)")


def test_other_errors_pass_unchanged():
    with pytest.raises(KeyError, match="no_such_option"):
        njit(lambda: 1, no_such_option=True)()


def test_an_error_that_is_being_handled_is_not_blamed_on_a_compilation():
    try:
        exec("from numba import no_such_name", {"__name__": "fastinv.anything"})
    except ImportError:
        assert njit(lambda: 1)() == 1
