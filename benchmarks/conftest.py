import os

import pytest
import report

_TABLES = {}


def pytest_addoption(parser):
    parser.addoption("--chart", metavar="FILE", help="draw the ratios of the bulk draws")


def pytest_configure(config):
    os.environ["FASTINV_NUM_THREADS"] = "1"  # for `ppf`, which takes no generator
    config.option.benchmark_quiet = True  # in favour of the tables of ratios


@pytest.fixture(autouse=True)
def _record(benchmark):
    yield
    if benchmark.stats:
        info = benchmark.extra_info
        times = _TABLES.setdefault(info["table"], {}).setdefault(benchmark.group, {})
        times[info["contender"]] = 1e9 * benchmark.stats["min"] / info["units"]


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter, config):
    for line in report.lines(_TABLES):
        terminalreporter.write_line(line)
    if path := config.getoption("chart"):
        report.save_chart(_TABLES, path)
