import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import fastinv as fi

# The first example of a property compiles its kernel, so there can be no deadline.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "needs_fork: skipped where there is no os.fork")


def pytest_runtest_setup(item):
    if item.get_closest_marker("needs_fork") and not hasattr(os, "fork"):
        pytest.skip("needs fork")


@pytest.fixture
def run_python(tmp_path):
    """Run a script in a new process, outside the checkout, and return what it printed."""

    def run(source, **environment):
        script = tmp_path / "script.py"
        source = textwrap.dedent(source)
        if not script.exists() or script.read_text() != source:
            script.write_text(source)
        done = subprocess.run(
            [sys.executable, script],
            cwd=tmp_path,
            env=os.environ | {name: str(value) for name, value in environment.items()},
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture
def package(tmp_path):
    """A copy of the package, which scripts in `tmp_path` import in place of the real one."""
    ignore = shutil.ignore_patterns("__pycache__")
    return Path(shutil.copytree(Path(fi.__file__).parent, tmp_path / "fastinv", ignore=ignore))
