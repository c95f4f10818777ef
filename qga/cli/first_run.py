"""Compiling the kernels on the first run. Run as a module, it compiles them all."""

import subprocess

from qga.cli.streams import say
from qga.genetic.evolution.kernels.breed import breed
from qga.genetic.evolution.kernels.scores import score
from qga.runs.starting import require_dask
from qga.support.children import PYTHON, child_environment
from qga.support.compiled.jit import cache_state

_COMPILING = "compiling the kernels for this machine; this happens once"


def compile_ahead(scheduler: str | None) -> bool:
    """In a child process, since the compiler never gives its memory back. Returns whether this is a first run."""
    if scheduler is not None:
        require_dask(scheduler)
        if scheduler != "local":  # its workers do the breeding
            return False
    state = cache_state(breed)
    if state == "impossible":
        say("compiling the kernels; to keep them for the next run, set NUMBA_CACHE_DIR to a folder that you can write")
    elif state == "missing":
        say(f"{_COMPILING}, and takes under a minute")
        # The child must import this very copy of qga, as each copy has its own cache. If it fails, numba compiles here.
        command = [*PYTHON, "-m", __name__]
        subprocess.run(command, env=child_environment(), stdin=subprocess.DEVNULL, capture_output=True, check=False)
    return state == "missing"


def announce_scoring_kernels() -> None:
    """Say so if scoring a circuit has to wait for the compiler."""
    if cache_state(score) == "missing":
        say(_COMPILING)


if __name__ == "__main__":
    from qga.genetic.evolution.discovery import find_problem
    from qga.runs.api import search

    search(find_problem("fourier", local=False).cls, nbit=1, gen=1, workers=1)
