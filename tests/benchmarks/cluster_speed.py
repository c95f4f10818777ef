"""Evaluations a second on Fourier 5, on threads and on Dask, and what an epoch costs the coordinator.

python tests/benchmarks/cluster_speed.py [SECONDS] [SEEDS]
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import psutil

import qga
from qga.genetic.cluster.connection import Connection
from qga.runs.run import Run

SETUPS = [(1, None), (2, None), (1, "local"), (2, "local")]


def rates(seconds, seeds):
    found, before = {setup: [] for setup in SETUPS}, psutil.cpu_times()
    for seed in range(1, seeds + 1):
        for workers, scheduler in SETUPS:
            with tempfile.TemporaryDirectory() as folder:
                result = qga.search(
                    "fourier", nbit=5, time=seconds, seed=seed, workers=workers, scheduler=scheduler, out=folder
                )
            found[workers, scheduler].append(result.evaluations / result.search_seconds)
    if stolen := getattr(after := psutil.cpu_times(), "steal", 0) - getattr(before, "steal", 0):
        print(f"the virtual machine's host took {stolen / (sum(after) - sum(before)):.1%} of the cores' time")
    mean = {setup: statistics.fmean(values) for setup, values in found.items()}
    for (workers, scheduler), values in found.items():
        print(
            f"{workers} on {'Dask' if scheduler else 'threads'}: {mean[workers, scheduler]:,.0f}/s "
            f"({min(values):,.0f} to {max(values):,.0f}), {mean[workers, scheduler] / mean[1, scheduler]:.2f}× one, "
            f"{mean[workers, scheduler] / mean[workers, None]:.1%} of threads"
        )


def epoch_costs(seconds):
    """With short epochs, so that the processes' idle ticking does not count much."""
    sent, received, marks, start_epoch = [], [], [], Connection.start_epoch

    def counting(connection, worker, orders):
        future = start_epoch(connection, worker, orders)
        sent.append(len(orders))
        future.add_done_callback(lambda done: done.cancelled() or received.append(len(done.result())))
        return future

    def mark(progress):
        (scheduler,) = (
            child for child in psutil.Process().children() if "qga.genetic.cluster.local" in child.cmdline()
        )
        marks.append((len(received), time.process_time(), sum(scheduler.cpu_times()[:2])))

    def mark_ends(progress):
        if progress.seconds > (seconds if marks else 3):
            mark(progress)
        return len(marks) == 2

    Connection.start_epoch, qga.genetic.cluster.coordinator._LONGEST_EPOCH = counting, 10
    qga.search("fourier", nbit=5, forever=True, seed=1, workers=2, scheduler="local", callback=mark_ends)
    epochs, coordinator, scheduler = (last - first for first, last in zip(*marks, strict=True))
    print(
        f"an epoch: {statistics.fmean(sent) / 1e3:.0f} kB out, {statistics.fmean(received) / 1e3:.0f} kB back,", end=" "
    )
    print(f"{1e3 * coordinator / epochs:.1f} ms of the coordinator, {1e3 * scheduler / epochs:.1f} ms of the scheduler")


def checkpoint_costs(islands=64):
    times, save = [], Run.save

    def timed(run):
        start = time.perf_counter()
        save(run)
        times.append(time.perf_counter() - start)

    Run.save = timed
    with tempfile.TemporaryDirectory() as folder:
        qga.search("fourier", nbit=5, gen=30, seed=1, workers=islands, out=folder)
        size = Path(folder, "checkpoint.json").stat().st_size
    print(f"a checkpoint: {size / islands / 1e3:.0f} kB and {1e3 * times[-1] / islands:.1f} ms for each island")


if __name__ == "__main__":
    seconds, seeds = (int(word) for word in [*sys.argv[1:], *("10", "5")[len(sys.argv) - 1 :]])
    rates(seconds, seeds)
    epoch_costs(seconds)
    checkpoint_costs()
