"""The notice that a first call is compiling."""

import pytest

from fastinv._compiler.progress import NOTICE

PROGRAM = """
    import io, os, sys
    import fastinv
    from fastinv._compiler import progress

    class Errors(io.StringIO):
        def isatty(self):
            return os.environ["IS_TERMINAL"] == "True"

    progress._PATIENCE_SECONDS = float(os.environ["PATIENCE"])
    sys.stderr = Errors()
    fastinv.default_rng(1).random(), fastinv.default_rng(1).exponential()
    print(sys.stderr.getvalue(), end="")
"""


@pytest.mark.parametrize(
    ("is_terminal", "patience", "expected"),
    [(True, 0, f"{NOTICE}\n"), (False, 0, ""), (True, 10**6, "")],
)
def test_it_is_given_once_and_only_after_a_wait_at_a_terminal(
    run_python, tmp_path, is_terminal, patience, expected
):
    settings = {"IS_TERMINAL": is_terminal, "PATIENCE": patience, "NUMBA_CACHE_DIR": tmp_path}
    assert run_python(PROGRAM, **settings) == expected
    assert run_python(PROGRAM, **settings) == ""  # The cache is full now.
