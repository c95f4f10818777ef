"""Proving a circuit on a device."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from statistics import fmean
from typing import Literal, get_args

import numpy as np

from qga.circuit.circuit import Circuit
from qga.device.device import Device
from qga.device.presets import is_sizable, load_device
from qga.device.spectrum import EXTRA_LEVELS
from qga.dynamics import fidelity
from qga.dynamics.kernels import announce_compilation
from qga.engine import sizing
from qga.engine.rig import Rig
from qga.engine.simulation import Simulation
from qga.engine.verification import Case, CaseMetric, Verification
from qga.errors import InputError, did_you_mean
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.compiler.manager import PassManager
from qga.pulse.compiler.pipeline import compile_schedule, default_passes
from qga.pulse.frames import QubitId
from qga.pulse.ir import Block
from qga.pulse.program import Program
from qga.pulse.schedule import Schedule

NoiseModel = Literal["realistic", "none"]

# Compilations to choose from, shared among the contexts of one verification.
_ROUTING_TRIALS = 24
_DEFAULT_SIZE = 3
# How far from orthonormal the columns of a target or a state may be: enough for numbers typed to six decimals.
_NORM_TOLERANCE = 1e-5


class GateEngine:
    """Compiles circuits to calibrated pulses, and integrates the device's Hamiltonian under them.

    `device` is a preset's name, the path of a device file, or a `Device`. With `nbit`, a device that cannot hold
    so many qubits is refused at once. `notify` is given a short phrase before each piece of slow first-time work.
    """

    def __init__(
        self,
        device: str | Path | Device = "line",
        *,
        nbit: int | None = None,
        noise_model: NoiseModel = "realistic",
        notify: Callable[[str], None] | None = None,
    ) -> None:
        if noise_model not in get_args(NoiseModel):
            raise InputError(f"unknown noise model {noise_model!r}{did_you_mean(noise_model, get_args(NoiseModel))}")
        if nbit is not None and nbit < 1:
            raise InputError(f"nbit must be at least 1, got {nbit}")
        self.noise_model = noise_model
        self._notify = notify or (lambda phrase: None)
        self.passes = default_passes()
        """The compiler passes that every circuit and program goes through."""
        self._source = device
        self._rigs: dict[int, Rig] = {}
        # A preset with no set size is laid out anew for each circuit, until something fixes its size.
        self._fixed: Rig | None = None
        if nbit or not is_sizable(device):
            sizing.check_qubit_count(nbit or 1)
            self._fixed = self._rig(nbit or 1)
            self._fixed.device.connected_qubits(nbit or 1)

    def _rig(self, nbit: int) -> Rig:
        if self._fixed is None and nbit not in self._rigs:
            self._rigs[nbit] = Rig(load_device(self._source, nbit), self._notify)
        return self._fixed or self._rigs[nbit]

    @property
    def builder(self) -> ScheduleBuilder:
        """The device's operations and calibration. Asking for it fixes an unsized preset at three qubits."""
        self._fixed = self._rig(_DEFAULT_SIZE)
        return self._fixed.builder

    @property
    def device(self) -> Device:
        return self.builder.device

    def compile(
        self, program: Program | Block, *, layout: Sequence[QubitId] | None = None, passes: PassManager | None = None
    ) -> Schedule:
        """A pulse program as samples. Virtual qubit k goes to `layout[k]`."""
        builder = (self._fixed or self._rig(_implied_size(program, layout))).builder
        return compile_schedule(program, builder, layout=layout, passes=passes or self.passes)

    def simulate(self, program: Program | Block | Schedule, *, layout: Sequence[QubitId] | None = None) -> Simulation:
        """Integrate a pulse program."""
        schedule = program if isinstance(program, Schedule) else self.compile(program, layout=layout)
        rig = self._rig(len(schedule.device.qubits))
        return Simulation(schedule, rig.calibrator.spectra(schedule.input_qubits), noisy=self._noisy)

    def check_size(self, nbit: int, cases: int | None = None) -> None:
        """Raise `InputError` if `verify`, or `verify_cases` with this many cases, would be too large to simulate."""
        sizing.check_qubit_count(nbit)
        qubits = self._rig(nbit).device.connected_qubits(nbit)
        sizing.check_size([qubit.levels + EXTRA_LEVELS for qubit in qubits], cases, noisy=self._noisy)

    def verify(self, circuit: Circuit, target: np.ndarray | None = None) -> Verification:
        """The average gate fidelity of the circuit's pulses against `target`, by default its own unitary."""
        self.check_size(circuit.nbit)
        size = 2**circuit.nbit
        if target is not None:
            target = _orthonormal(target, (size, size), "the target")
        rig = self._rig(circuit.nbit)
        simulator, method = rig.simulator(circuit.nbit, None, noisy=self._noisy)
        with announce_compilation(self._notify):
            schedule, counts = rig.compile(circuit, None, _ROUTING_TRIALS, self.passes)
            propagator, channel = simulator.run(schedule)
        target = circuit.unitary() if target is None else target
        realised = propagator.apply(np.eye(size, dtype=complex))
        coherent = fidelity.gate_fidelity(realised, target)
        return Verification(
            device=schedule.device.name,
            metric="average_gate_fidelity",
            duration_ns=schedule.duration_ns,
            coherent_fidelity=_probability(coherent),
            fidelity=_probability(fidelity.channel_fidelity(channel, target) if channel else coherent),
            leakage=_probability(fidelity.leakage(realised)),
            native_counts=counts,
            method=method,
            worst_fidelity=None,
            pulses=schedule,
        )

    def verify_cases(self, circuit: Circuit, cases: Sequence[Case], *, metric: CaseMetric) -> Verification:
        """The mean over cases of the population that ends in each one's accepted subspace.

        The circuit is compiled once for each context, knowing nothing of the inputs.
        """
        if metric not in get_args(CaseMetric):
            raise InputError(f"unknown metric {metric!r}{did_you_mean(metric, get_args(CaseMetric))}")
        if not cases:
            raise InputError("there are no cases to verify")
        self.check_size(circuit.nbit, len(cases))
        by_context = _group_cases(cases, 2**circuit.nbit)
        rig = self._rig(circuit.nbit)
        simulator, method = rig.simulator(circuit.nbit, len(cases), noisy=self._noisy)
        trials = max(2, _ROUTING_TRIALS // len(by_context))
        compiled, coherent, noisy, leaked = [], [], [], []
        with announce_compilation(self._notify):
            for context, group in by_context.items():
                compiled.append(rig.compile(circuit, context, trials, self.passes))
                propagator, channel = simulator.run(compiled[-1][0])
                for case in group:
                    output = propagator.apply(case.input[:, None])
                    leaked.append(fidelity.leakage(output))
                    coherent.append(fidelity.accepted_population(output, case.accepted))
                    if channel:
                        noisy.append(fidelity.channel_population(channel, case.input, case.accepted))
        schedule, counts = compiled[0]
        if (context := cases[0].context) is not None:
            schedule = replace(
                schedule, labels={"context": int(context) if isinstance(context, Integral) else str(context)}
            )
        return Verification(
            device=schedule.device.name,
            metric=metric,
            duration_ns=schedule.duration_ns,
            coherent_fidelity=_probability(fmean(coherent)),
            fidelity=_probability(fmean(noisy or coherent)),
            leakage=_probability(fmean(leaked)),
            native_counts=counts,
            method=method,
            worst_fidelity=_probability(min(noisy or coherent)) if len(cases) > 1 else None,
            pulses=schedule,
        )

    @property
    def _noisy(self) -> bool:
        return self.noise_model == "realistic"


def _implied_size(program: Program | Block, layout: Sequence[QubitId] | None) -> int:
    """How many qubits a preset needs for a program. Its qubits are called q1, q2 and so on."""
    block = program.block if isinstance(program, Program) else program
    qubits = [*(layout or ()), *(block.qubits() if isinstance(block, Block) else ())]
    numbers = [
        int(qubit) + 1 if not isinstance(qubit, str) else int(qubit[1:])
        for qubit in qubits
        if re.fullmatch("q?[0-9]{1,3}", str(qubit)) and (not isinstance(qubit, str) or qubit[0] == "q")
    ]
    return max([1, *numbers])


def _group_cases(cases: Sequence[Case], size: int) -> dict[Hashable, list[Case]]:
    by_context = defaultdict(list)
    for number, case in enumerate(cases, 1):
        state = _orthonormal(case.input, (size,), f"the input of case {number}")
        width = np.shape(case.accepted)[-1] if np.ndim(case.accepted) == 2 else 1
        accepted = _orthonormal(case.accepted, (size, width), f"the accepted subspace of case {number}")
        by_context[case.context].append(Case(state, accepted, case.context))
    return by_context


def _orthonormal(array: np.ndarray, shape: tuple[int, ...], what: str) -> np.ndarray:
    """The array as complex numbers, once it is known to have this shape and orthonormal columns."""
    array = np.asarray(array, complex)
    if array.shape != shape:
        raise InputError(f"{what} has shape {array.shape}, expected {shape}")
    columns = array.reshape(len(array), -1)
    if not np.allclose(columns.conj().T @ columns, np.eye(columns.shape[1]), rtol=0, atol=_NORM_TOLERANCE):
        raise InputError(
            f"{what} is not normalised" if array.ndim == 1 else f"the columns of {what} are not orthonormal"
        )
    return array


def _probability(value: float) -> float:
    """Rounding can leave a result just outside [0, 1]."""
    return min(1.0, max(0.0, value))
