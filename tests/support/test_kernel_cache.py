"""A cached kernel is loaded only if it was built from the same source, by the same compiler, for the same processor."""

import json
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from qga.support.compiled.jit import kernel
from qga.support.compiled.linking import SelfContainedCompiler
from qga.support.compiled.sources import PACKAGE, digest, sources

TOY_KERNEL = """
from qga.support.compiled.jit import entry
from qga.elsewhere.relay import (  # a constant (which knows nothing of its file)
    FACTOR as SCALE,
)

@entry
def scaled(number):
    return SCALE * number
"""
PROBE = """
from qga.support.compiled.jit import cache_state
from qga.toy import scaled

state = cache_state(scaled)
print(state, scaled(10), "loaded" if scaled.stats.cache_hits else "compiled")
"""
IMPORTED_FILES = """
import importlib, json, sys

files = {}
for module in sys.argv[1:]:
    for name in [name for name in sys.modules if name.split(".")[0] == "qga"]:
        del sys.modules[name]
    importlib.import_module(module)
    files[module] = [value.__file__ for name, value in sys.modules.items() if name.split(".")[0] == "qga"]
print(json.dumps(files))
"""


def python(home, script, *arguments, **variables):
    environment = os.environ | {"PYTHONPATH": str(home)} | variables
    command = [sys.executable, "-B", "-P", "-c", script, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def probe(home, first="", **variables):
    """What `cache_state` says, what the kernel gives, and what numba then did."""
    done = python(home, first + PROBE, NUMBA_CACHE_DIR="", **variables)
    return done.stdout.strip() or done.stderr


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A small qga with one compiled kernel, whose constant comes from another folder."""
    home = tmp_path_factory.mktemp("original")
    package = home / "qga"
    shutil.copytree(PACKAGE / "support", package / "support", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__init__.py").touch()
    (package / "toy.py").write_text(TOY_KERNEL)
    (package / "elsewhere").mkdir()
    (package / "elsewhere/relay.py").write_text("import qga.constants\nFACTOR = qga.constants.FACTOR\n")
    (package / "constants.py").write_text("FACTOR = 3\n")
    assert probe(home) == "missing 30 compiled"
    return home


@pytest.fixture
def home(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


def test_an_entry_keeps_to_its_own_copy_of_a_callee():
    """A weak symbol would be answered by the callee's first form, but only in the process that compiled it."""
    steps = "".join(f"    x = math.sin(x * {k}.5) + math.cos(x)\n" for k in range(60))
    namespace = {"math": math}
    exec(f"def long(x):\n{steps}    return x", namespace)
    callee = kernel(namespace["long"])

    def twice(x):
        return callee(callee(x))

    def weak_callees(**options):
        compiled = numba.njit("float64(float64)", **options)(twice)
        return re.findall(r"define linkonce_odr.*long", compiled.inspect_llvm(compiled.signatures[0]))

    assert weak_callees()
    assert not weak_callees(pipeline_class=SelfContainedCompiler)


def test_a_copied_cache_is_used_until_a_distant_constant_changes(home):
    assert probe(home) == "ready 30 loaded"
    (home / "qga/constants.py").write_text("FACTOR = 4\n")
    assert probe(home) == "missing 40 compiled"


@pytest.mark.parametrize(
    "other",
    [{"NUMBA_CPU_NAME": "generic"}, {"first": "import numba; numba.__version__ += '.1'"}],
    ids=["processor", "numba"],
)
def test_another_compiler_has_files_of_its_own(home, other):
    before = {path: path.read_bytes() for path in home.rglob("*.nb?")}
    assert probe(home, **other) == "missing 30 compiled"
    after = {path: path.read_bytes() for path in home.rglob("*.nb?")}
    assert len(after) == 2 * len(before) == 4
    assert before.items() <= after.items()


@pytest.mark.parametrize("lost", ["*.nbi", "*.nbc"])
def test_half_a_cache_is_not_ready(home, lost):
    (path,) = home.rglob(lost)
    path.unlink()
    assert probe(home) == "missing 30 compiled"


def test_running_uncompiled_is_refused_by_name(home):
    assert "InputError: NUMBA_DISABLE_JIT is set" in probe(home, NUMBA_DISABLE_JIT="1")


def test_the_digest_covers_every_file_that_importing_a_kernel_runs():
    files = [path for path in PACKAGE.rglob("*.py") if re.search(r"(?m)^@entry", path.read_text(encoding="utf-8"))]
    modules = {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in files}
    done = python(PACKAGE.parent, IMPORTED_FILES, *modules)
    assert done.returncode == 0, done.stderr
    imported = json.loads(done.stdout)
    assert str(PACKAGE / "genetic/scoring/device_costs.py") in imported["qga.genetic.evolution.kernels.breed"]
    for module, path in modules.items():
        assert set(map(Path, imported[module])) - sources(path) == set()


def test_a_digest_ignores_folders_and_line_ends(tmp_path):
    texts = {"unix": b"A = 1\n", "windows": b"A = 1\r\n", "changed": b"A = 2\n"}
    digests = {}
    for name, text in texts.items():
        path = tmp_path / name / "module.py"
        path.parent.mkdir()
        path.write_bytes(text)
        digests[name] = digest([path])
    assert digests["unix"] == digests["windows"] != digests["changed"]
