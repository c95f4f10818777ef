import json
import os
import shlex
import signal
import sys
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

import qga
from qga.cli.main import main

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


def _refuse_skip(report):
    """On Linux `.ci/run` installs all that the tests need, so a skip there is a check that was lost."""
    if os.environ.get("CI") and sys.platform == "linux" and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"no test may be skipped when CI is set. {report.longrepr[-1]}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _refuse_skip((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _refuse_skip((yield))


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """Keeps the tests away from the user's calibration cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QGA_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_is_heard():
    """A shell's background job ignores SIGINT, and so would the tests' child processes."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def qga_cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(*arguments):
        capsys.readouterr()
        words = shlex.split(arguments[0]) + [str(argument) for argument in arguments[1:]]
        status = main(words)
        captured = capsys.readouterr()
        document = json.loads(captured.out) if "--json" in words and captured.out else None
        return SimpleNamespace(status=status, out=captured.out, err=captured.err, json=document)

    return run


@pytest.fixture(scope="session")
def compiled():
    """So that child processes find the kernels in the cache."""
    qga.search("fourier", nbit=1, gen=1)
