"""Each qubit in its own eigenbasis: energies, charge operator and coherence times."""

import json
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from qga.device import scqubits_worker
from qga.device.cache import shared_cache
from qga.device.device import Transmon

# One level more than the device states, so that no pulse scores well by exploiting the truncation.
EXTRA_LEVELS = 1
_CHARGE_CUTOFF = 40


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A qubit truncated to its lowest levels. `charge` is n, with ⟨k|n|k+1⟩ real and positive."""

    energies_ghz: np.ndarray
    charge: np.ndarray
    t1_ns: float
    t2_ns: float

    @property
    def levels(self) -> int:
        return len(self.energies_ghz)

    @property
    def frequency_ghz(self) -> float:
        """The 0–1 transition."""
        return float(self.energies_ghz[1])

    @property
    def anharmonicity_ghz(self) -> float:
        """The 1–2 transition minus the 0–1 transition."""
        return float(self.energies_ghz[2] - 2 * self.energies_ghz[1])

    def fingerprint(self) -> list[Any]:
        """All that coherent dynamics depends on, as JSON."""
        return [self.energies_ghz.tolist(), self.charge.real.tolist(), self.charge.imag.tolist()]


def qubit_spectra(
    qubits: Sequence[Transmon], *, extra_levels: int = EXTRA_LEVELS, notify: Callable[[str], None] | None = None
) -> dict[str, Spectrum]:
    """The qubits' spectra by name, from the cache or else from scqubits."""
    cache = shared_cache()
    common = {"ncut": _CHARGE_CUTOFF, "scqubits": version("scqubits")}
    requests = [
        common | qubit.model_dump(include={"type", "EJ", "EC", "ng"}) | {"levels": qubit.levels + extra_levels}
        for qubit in qubits
    ]
    missing = [request for request in requests if cache.get("spectrum", request) is None]
    if missing:
        if notify:
            notify("computing the qubits' spectra")
        for request, result in zip(missing, _run_worker(missing), strict=True):
            cache.put("spectrum", request, result)
    return {
        qubit.name: _spectrum(qubit, cache.get("spectrum", request))
        for qubit, request in zip(qubits, requests, strict=True)
    }


def _run_worker(requests: list[dict[str, Any]]) -> list[dict[str, Any]]:
    # -P keeps the script's folder off sys.path, where its neighbours could shadow other packages.
    command = [sys.executable, "-P", scqubits_worker.__file__]
    done = subprocess.run(command, input=json.dumps(requests).encode(), capture_output=True)
    if done.returncode:
        raise RuntimeError(f"scqubits ended with status {done.returncode}:\n{done.stderr.decode(errors='replace')}")
    return json.loads(done.stdout)


def _spectrum(qubit: Transmon, result: dict[str, Any]) -> Spectrum:
    t1_ns = 1e3 * qubit.t1_us if qubit.t1_us else result["t1_ns"]
    t2_ns = 1e3 * qubit.t2_us if qubit.t2_us else result["t2_ns"]
    charge = np.array(result["charge_real"]) + 1j * np.array(result["charge_imag"])
    return Spectrum(np.array(result["energies_ghz"]), charge, t1_ns, min(t2_ns, 2 * t1_ns))
