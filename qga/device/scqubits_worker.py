"""A script that diagonalises qubits with scqubits: a JSON list of requests in, a JSON list of results out.

It runs in a process of its own, because scqubits and its imports hold about 200 MB for good.
"""

import json
import sys
from contextlib import redirect_stdout
from typing import Any

import numpy as np


def solve(request: dict[str, Any]) -> dict[str, Any]:
    """Energies above the ground state, charge matrix elements and coherence times of one transmon."""
    import scqubits

    scqubits.settings.T1_DEFAULT_WARNING = False
    model = scqubits.Transmon(EJ=request["EJ"], EC=request["EC"], ng=request["ng"], ncut=request["ncut"])
    energies_ghz = model.eigenvals(evals_count=request["levels"])
    charge = model.matrixelement_table("n_operator", evals_count=request["levels"]).astype(complex)
    # Eigenvectors come with arbitrary phases. Turn each in order, so that ⟨k−1|n|k⟩ is real and positive.
    for level in range(1, len(charge)):
        turn = np.exp(-1j * np.angle(charge[level - 1, level]))
        charge[:, level] *= turn
        charge[level, :] *= turn.conjugate()
    return {
        "energies_ghz": (energies_ghz - energies_ghz[0]).tolist(),
        "charge_real": charge.real.tolist(),
        "charge_imag": charge.imag.tolist(),
        "t1_ns": float(model.t1_effective()),
        "t2_ns": float(model.t2_effective()),
    }


if __name__ == "__main__":
    with redirect_stdout(sys.stderr):
        results = [solve(request) for request in json.load(sys.stdin)]
    json.dump(results, sys.stdout)
