import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads

import jobs
import pytest
import report


def pytest_addoption(parser):
    parser.addoption("--charts", metavar="FOLDER", help="draw grid.png and ratios.png there")


def pytest_configure(config):
    os.environ["FASTINV_NUM_THREADS"] = "1"  # for `ppf`, which takes no generator


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter, config):
    for line in report.lines(jobs.TIMES):
        terminalreporter.write_line(line)
    if folder := config.getoption("charts"):
        report.save_charts(jobs.TIMES, folder)
