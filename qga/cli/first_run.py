"""Compiling the kernels on the first run. Run as a module, it compiles them all."""

import subprocess
import sys

from qga.cli.streams import say
from qga.compiled.jit import cache_state
from qga.evolve.kernels.breed import breed
from qga.evolve.kernels.scores import score
from qga.runs.starting import require_dask

_COMPILING = "compiling the kernels for this machine; this happens once"


def compile_ahead(scheduler: str | None) -> bool:
    """In a child process, since the compiler never gives its memory back. Returns whether this is a first run."""
    if scheduler is not None:
        require_dask(scheduler)
        if scheduler != "local":  # its workers do the breeding
            return False
    if (state := cache_state(breed)) == "impossible":
        say("compiling the kernels; to keep them for the next run, set NUMBA_CACHE_DIR to a folder that you can write")
    elif state == "missing":
        say(f"{_COMPILING}, and takes under a minute")
        # If it fails, numba compiles here.
        subprocess.run([sys.executable, "-m", __name__], stdin=subprocess.DEVNULL, capture_output=True, check=False)
    return state == "missing"


def announce_scoring_kernels() -> None:
    if cache_state(score) == "missing":
        say(_COMPILING)


if __name__ == "__main__":
    from qga.runs.api import search

    search("fourier", nbit=1, gen=1, workers=1)
