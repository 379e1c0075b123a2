import os
import re

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads

import pytest
import report


def pytest_addoption(parser):
    parser.addoption("--charts", metavar="FOLDER", help="draw the manual's charts there")


def pytest_configure(config):
    os.environ["FASTINV_NUM_THREADS"] = "1"  # for `ppf`, which takes no generator
    # pytest-benchmark prints a table for each of some 900 jobs, so only when it is asked for.
    if not any(str(given).startswith("--benchmark") for given in config.invocation_params.args):
        config.option.benchmark_quiet = True


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter, config):
    tables = report.tables_of(config._benchmarksession.benchmarks)
    for line in report.lines(tables):
        terminalreporter.write_line(line)
    if folder := config.getoption("charts"):
        cpu = config._benchmarksession.get_machine_info()["cpu"]["brand_raw"]
        report.save_charts(tables, folder, re.sub(r"\((R|TM)\)| Processor", "", cpu))
