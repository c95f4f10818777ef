"""A cluster on loopback. Run as a module, it prints its address and lasts until its standard input closes."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from qga.support.children import PYTHON, child_environment
from qga.support.errors import InputError

_CLOSING_SECONDS = 10
# Dask's own monitoring would take time from the cores that the islands fill.
_QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.work-stealing": False,
}


@contextmanager
def local_cluster(workers: int) -> Iterator[str]:
    """Gives its address. It has a session of its own, so that Ctrl-C at the terminal reaches only the search."""
    command = [*PYTHON, "-m", __name__, str(workers)]
    environment = child_environment()
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, env=environment, start_new_session=True
        )
        assert process.stdin and process.stdout
        try:
            address = process.stdout.readline().decode().strip()
            if not address:
                log.seek(0)
                cause = log.read().decode(errors="replace").strip().rpartition("\n")[2]
                raise InputError(f"the local cluster did not start: {cause}")
            yield address
        finally:
            process.stdin.close()
            process.stdout.close()
            try:
                process.wait(_CLOSING_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()  # Dask's workers end with their parent
                process.wait()


def _serve(workers: int) -> None:
    import dask
    from distributed import LocalCluster

    # What a problem prints on a worker must not fill the pipe that carries the address.
    with os.fdopen(os.dup(1), "w") as parent, tempfile.TemporaryDirectory(prefix="qga-") as scratch:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        dask.config.set(_QUIET | {"temporary-directory": scratch})
        with LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
        ) as cluster:
            print(cluster.scheduler_address, file=parent, flush=True)
            sys.stdin.read()


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
