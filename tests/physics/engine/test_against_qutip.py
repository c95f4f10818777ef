"""The verification against QuTiP, which is given nothing but the exported document."""

import json

import numpy as np
import pytest
import qutip

from qga.circuit.circuit import Circuit
from qga.device.device import Device
from qga.device.presets import line
from qga.physics.engine.gate_engine import GateEngine
from qga.physics.engine.verification import Case

LEVELS = 4
CIRCUIT = Circuit.parse("RY1(0.5) P12(1) SWAP12 T2 X1", 2)
OPTIONS = {"method": "vern7", "atol": 1e-10, "rtol": 1e-9, "max_step": 0.05, "nsteps": 10**7, "normalize_output": False}


def transmon(table):
    """Energies and charge operator, straight from the charge basis."""
    charges = np.arange(-25, 26)
    hopping = np.eye(len(charges), k=1) + np.eye(len(charges), k=-1)
    energies, vectors = np.linalg.eigh(np.diag(4 * table["EC"] * charges**2) - table["EJ"] / 2 * hopping)
    charge = (vectors.T * charges @ vectors)[:LEVELS, :LEVELS]
    signs = np.cumprod([1, *np.sign(np.diag(charge, 1))])
    return qutip.qdiags(energies[:LEVELS] - energies[0]), qutip.Qobj(charge * np.outer(signs, signs))


class Replay:
    def __init__(self, verification):
        document = json.loads(json.dumps(verification.pulses.to_json()))
        self.tables = {table["name"]: table for table in document["device"]["qubit"]}
        dt_ns = document["device"]["dt_ns"]
        self.times = dt_ns * np.arange(document["samples"] + 1)
        qubits = {name: transmon(table) for name, table in self.tables.items()}
        terms = [2 * np.pi * self.embed({name: energies}) for name, (energies, _) in qubits.items()]
        for play in document["plays"]:
            factors = {
                name: qutip.num(LEVELS) if play["port"] == "flux" else qubits[name][1] for name in play["qubits"]
            }
            terms.append([2 * np.pi * self.embed(factors), self.signal(play, dt_ns)])
        self.hamiltonian = qutip.QobjEvo(terms)
        self.inputs = self.logical_states(document["input_qubits"], {})
        self.outputs = self.logical_states(document["output_qubits"], document["final_phase"])

    def embed(self, factors):
        return qutip.tensor([factors.get(name, qutip.qeye(LEVELS)) for name in self.tables]).to("csr")

    @staticmethod
    def signal(play, dt_ns):
        samples = np.array(play["i"]) + 1j * np.array(play.get("q", 0))

        def value(t):
            index = int(t // dt_ns) - play["start"]
            if not 0 <= index < len(samples):
                return 0.0
            return (
                samples[index] * np.exp(1j * (play.get("phase", 0) - 2 * np.pi * play.get("frequency_ghz", 0) * t))
            ).real

        return value

    def logical_states(self, names, phases):
        states = []
        for bits in np.ndindex(*[2] * len(names)):
            level = dict(zip(names, bits, strict=True))
            ket = qutip.basis([LEVELS] * len(self.tables), [level.get(name, 0) for name in self.tables])
            states.append(ket * np.exp(-1j * sum(phases.get(name, 0) * bit for name, bit in level.items())))
        return states

    def collapse_operators(self):
        for name, table in self.tables.items():
            t1_ns, t2_ns = 1e3 * table["t1_us"], 1e3 * table["t2_us"]
            yield self.embed({name: qutip.destroy(LEVELS) / np.sqrt(t1_ns)})
            yield self.embed({name: qutip.num(LEVELS) * np.sqrt(2 * (1 / t2_ns - 1 / (2 * t1_ns)))})


@pytest.fixture(scope="module")
def engine():
    """Coherence so short that noise to first order would be visibly wrong."""
    table = line(2).to_json()
    table["qubit"][0] |= {"t1_us": 0.2, "t2_us": 0.3}
    table["qubit"][1] |= {"t1_us": 0.5, "t2_us": 0.15}
    return GateEngine(Device.model_validate(table))


def test_the_coherent_fidelity_is_that_of_sesolve(engine):
    verification = engine.verify(CIRCUIT)
    replay = Replay(verification)
    finals = [
        qutip.sesolve(replay.hamiltonian, ket, replay.times, options=OPTIONS).final_state for ket in replay.inputs
    ]
    realised = np.array([[output.overlap(final) for final in finals] for output in replay.outputs])
    kept = np.linalg.norm(realised) ** 2
    assert verification.coherent_fidelity > 0.9999
    assert verification.coherent_fidelity == pytest.approx(
        (abs(np.vdot(CIRCUIT.unitary(), realised)) ** 2 + kept) / 20, abs=2e-7
    )
    assert verification.leakage == pytest.approx(1 - kept / 4, abs=2e-7)
    assert verification.duration_ns == replay.times[-1]


def test_the_noisy_fidelity_is_that_of_mesolve(engine):
    state = np.array([1, 2j, -2, 4]) / 5
    wanted = CIRCUIT.unitary() @ state
    verification = engine.verify_cases(CIRCUIT, [Case(state, wanted[:, None])], metric="state_fidelity")
    replay = Replay(verification)
    start = sum(amplitude * ket for amplitude, ket in zip(state, replay.inputs, strict=True))
    end = sum(amplitude * ket for amplitude, ket in zip(wanted, replay.outputs, strict=True))
    result = qutip.mesolve(replay.hamiltonian, start, replay.times, list(replay.collapse_operators()), options=OPTIONS)
    assert verification.fidelity < 0.9
    # The dissipator is sampled once a sample, which leaves a small fixed fraction of the decoherence in error.
    assert 1 - verification.fidelity == pytest.approx(1 - qutip.expect(result.final_state, end), rel=1e-4)


def test_mesolve_is_a_selectable_solver(engine):
    ours, theirs = engine.verify("P12(1)"), GateEngine(engine.device, solver="mesolve").verify("P12(1)")
    assert (ours.method, theirs.method) == ("lindblad", "mesolve")
    assert ours.coherent_fidelity == pytest.approx(theirs.coherent_fidelity, abs=2e-7)
    assert 1 - ours.fidelity == pytest.approx(1 - theirs.fidelity, rel=1e-4)
