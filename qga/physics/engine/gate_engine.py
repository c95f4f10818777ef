"""Proving circuits and pulse programs on a device."""

from __future__ import annotations

import copy
import os
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import pi
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from qga.circuit.circuit import Circuit
from qga.device.device import Device
from qga.device.presets import device_source, is_sizable, load_device
from qga.physics.dynamics.evolution import Explicit, LogicalMap
from qga.physics.dynamics.integrator import Integrator
from qga.physics.dynamics.kernels.schrodinger import integrate
from qga.physics.dynamics.lindblad import unitary_transfer
from qga.physics.dynamics.operator_basis import operator_basis
from qga.physics.engine import inputs, sizing
from qga.physics.engine.assessing import CasesTest, GateTest, OutcomesTest, Test, judge
from qga.physics.engine.calibrated_device import CalibratedDevice
from qga.physics.engine.native import Plan
from qga.physics.engine.simulation import ReferenceFrame, Simulation
from qga.physics.engine.tomography import ProcessTomography
from qga.physics.engine.verification import Case, CaseMetric, Verification
from qga.physics.tuning.calibrator import Calibrator
from qga.physics.tuning.stored import read_calibration
from qga.pulse.builder import LocusLike, ScheduleBuilder
from qga.pulse.compiler.manager import PassManager
from qga.pulse.compiler.pipeline import compile_schedule, default_passes
from qga.pulse.frames import QubitId
from qga.pulse.ir import Block
from qga.pulse.program import Program
from qga.pulse.schedule import Schedule
from qga.support.compiled.jit import cache_state
from qga.support.errors import (
    InputError,
    as_flag,
    as_list,
    as_path,
    require_choice,
    require_count,
    require_function,
    require_number,
    wrong_argument,
)

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qga.physics.engine.inputs import CircuitLike

NoiseModel = Literal["realistic", "none"]
Solver = Literal["native", "mesolve"]
DeviceLike: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | Device | GateEngine"

# Compilations to choose from, shared among the contexts of one verification.
_ROUTING_TRIALS = 24
_DEFAULT_SIZE = 3
_LARGEST_TOMOGRAPHY = 5


@dataclass(frozen=True)
class CalibratedGate:
    """`parameters` are in seconds and hertz, and `error` is coherent."""

    parameters: dict[str, float]
    duration_ns: float
    error: float


class GateEngine:
    """Compiles circuits to calibrated pulses, and integrates the device's Hamiltonian under them.

    A circuit is a `Circuit`, its notation, a Qiskit circuit or the path of an OpenQASM file.

    Args:
        device: A preset's name, the path or the table of a device file, a `Device`, or another engine. It is `line`
            by default, or the device that `calibration` was made on. Another engine is copied whole, but for what
            the further arguments say.
        nbit: The size of a preset that has none of its own.
        noise_model: `"realistic"`, the default, or `"none"`.
        solver: `"native"`, the default, or `"mesolve"`.
        drag: False plays plain Gaussians.
        calibration: A calibration file, or the folder of a calibration run, to start from.
        notify: Is given a short phrase before each piece of slow first-time work.
    """

    def __init__(
        self,
        device: DeviceLike | None = None,
        *,
        nbit: int | None = None,
        noise_model: NoiseModel | None = None,
        solver: Solver | None = None,
        drag: bool | None = None,
        calibration: str | os.PathLike[str] | None = None,
        notify: Callable[[str], None] | None = None,
    ) -> None:
        require_number("nbit", nbit, 1, whole=True)
        require_function("notify", notify)
        stored = None if calibration is None else read_calibration(as_path("calibration", calibration))
        self.noise_model: NoiseModel = "realistic"
        self.solver: Solver = "native"
        self.passes = default_passes()
        """The compiler passes that every circuit and program goes through."""
        self._source: str | Path | Device = stored.source if stored else "line"
        self._drag = True if drag is None else as_flag("drag", drag)
        self._notify = notify or (lambda phrase: None)
        self._rigs: dict[int, CalibratedDevice] = {}
        # A preset with no set size is laid out anew for each circuit, until something fixes its size.
        self._fixed: CalibratedDevice | None = None
        if isinstance(device, GateEngine):
            self._take_over(device, drag, notify)
        elif device is not None:
            self._source = device_source(device)
        if noise_model is not None:
            require_choice("noise model", noise_model, NoiseModel)
            self.noise_model = noise_model
        if solver is not None:
            require_choice("solver", solver, Solver)
            self.solver = solver
        if nbit or stored or not is_sizable(self._source):
            self._fixed = self._rig(max(int(nbit or 1), len(stored.device.qubits) if stored else 1))
            self._fixed.qubits_for(nbit or 1)
            if stored:
                stored.apply(self._fixed.builder)

    def _take_over(self, other: GateEngine, drag: bool | None, notify: Callable[[str], None] | None) -> None:
        """Start as a copy of `other`, which later changes to either leave alone."""
        self.noise_model = other.noise_model
        self.solver = other.solver
        self.passes = PassManager(other.passes.passes)
        self._source = other._source
        self._notify = notify or other._notify
        if drag is None:
            self._drag = other._drag
        if other._fixed is None:
            return
        self._fixed = copy.copy(other._fixed)
        shared = {id(each): each for each in (other._fixed.device, other._fixed.calibrator)}
        self._fixed.builder = copy.deepcopy(other._fixed.builder, shared)
        if self._drag != other._drag:
            self._fixed.builder.set_default("prx", "drag" if self._drag else "gaussian")

    def sized_for(self, nbit: int) -> GateEngine:
        """This engine, or if it is a preset of no size yet, a twin of that size. Too few qubits are refused."""
        engine = self
        if self._fixed is None:
            engine = copy.copy(self)
            engine._fixed = self._rig(nbit)
        engine._rig(nbit).qubits_for(nbit)
        return engine

    def _rig(self, nbit: int) -> CalibratedDevice:
        if self._fixed is None and nbit not in self._rigs:
            self._rigs[nbit] = CalibratedDevice(load_device(self._source, nbit), self._notify, drag=self._drag)
        return self._fixed or self._rigs[nbit]

    @property
    def is_noisy(self) -> bool:
        return self.noise_model == "realistic"

    @property
    def builder(self) -> ScheduleBuilder:
        """The device's operations and calibration. Asking for it fixes an unsized preset at three qubits."""
        self._fixed = self._rig(_DEFAULT_SIZE)
        return self._fixed.builder

    @property
    def device(self) -> Device:
        return self._rig(_DEFAULT_SIZE).device

    @property
    def calibrator(self) -> Calibrator:
        return self._rig(_DEFAULT_SIZE).calibrator

    def calibrate_gate(
        self, op: str, locus: LocusLike, impl_name: str | None = None, **arguments: Any
    ) -> CalibratedGate:
        """Calibrate a gate unless the cache has it, and measure it. A PRX is measured at π unless `angle` is given."""
        if not isinstance(op, str):
            raise wrong_argument("op", 'the name of an operation, such as "cz"', op)
        if not isinstance(impl_name, str | None):
            raise wrong_argument("impl_name", "the name of an implementation", impl_name)
        if not isinstance(locus, str | Integral):
            locus = _qubit_list("locus", locus)
        builder, rig = self.builder, self._rig(_DEFAULT_SIZE)
        key, unitary = builder.key(op, locus, impl_name), builder.operation(op).unitary
        if unitary is None:
            raise InputError(f"{op} has no unitary to be calibrated against")
        arguments = {"angle": pi} | arguments if "angle" in builder.operation(op).params else arguments
        box, bench = (
            builder.get_implementation(op, locus, impl_name)(**arguments),
            rig.calibrator.bench(builder, key, {}),
        )
        duration_ns = bench.schedule(box).duration_ns
        error = max(0.0, bench.error(box, unitary(**arguments)))
        return CalibratedGate(builder.get_calibration(op, locus, impl_name), duration_ns, error)

    def compile(
        self, program: Program | Block, *, layout: Sequence[QubitId] | None = None, passes: PassManager | None = None
    ) -> Schedule:
        """A pulse program as samples. Virtual qubit k goes to `layout[k]`."""
        if not isinstance(passes, PassManager | None):
            raise wrong_argument("passes", "a PassManager, such as default_passes()", passes)
        layout = None if layout is None else _qubit_list("layout", layout)
        builder = (self._fixed or self._rig(inputs.implied_size(program, layout))).builder
        return compile_schedule(program, builder, layout=layout, passes=passes or self.passes)

    def solve_spectra(self, nbit: int) -> None:
        sizing.check_qubit_count(nbit)
        rig = self._rig(nbit)
        rig.calibrator.spectra(rig.qubits_for(nbit))

    def check_device(self, nbit: int) -> None:
        """Raise `InputError` if a pair that a circuit of this width would use cannot reach its resonance."""
        require_count("nbit", nbit)
        self._rig(nbit).require_resonances(nbit)

    def check_size(self, nbit: int, cases: int | None = None) -> None:
        """Raise `InputError` if a gate on this many qubits, or this many cases, would be too large to simulate."""
        require_count("nbit", nbit, 0)
        require_number("cases", cases, 1, whole=True)
        sizing.check_qubit_count(nbit)
        rig = self._rig(nbit)
        self._check_job(rig.size(rig.qubits_for(nbit), nbit, cases), 0)

    def _check_job(self, job: sizing.Job, samples: int) -> None:
        job.check(noisy=self.is_noisy)
        job.check_length(samples)
        if self.solver == "mesolve":
            job.check_for_mesolve(samples)

    def verify(self, circuit: CircuitLike | Plan | Schedule, target: np.ndarray | None = None) -> Verification:
        """The average gate fidelity of the circuit's pulses against `target`, by default its own unitary.

        Final measurements are set aside. A circuit that measures or resets before its end is judged by its outcomes.
        """
        if isinstance(circuit, Plan | Schedule):
            if target is None:
                raise InputError("a schedule has no unitary of its own; give the target")
            schedule, counts = self._played(circuit)
            tests = [GateTest(schedule, inputs.target_matrix(target, len(schedule.input_qubits)))]
            return self._judge(tests, None, metric="average_gate_fidelity", native_counts=counts)
        source, nbit = inputs.as_circuit(circuit)
        if (unitary := _unitary_part(source)) is None:
            if target is not None:
                raise InputError("the circuit measures before its end, so it cannot be compared with a target matrix")
            return self._verify_outcomes(source, nbit)
        self.check_size(nbit)
        target = None if target is None else inputs.target_matrix(target, nbit)
        schedule, native = self.lower(unitary, nbit)
        test = GateTest(schedule, inputs.ideal_unitary(unitary) if target is None else target)
        return self._judge([test], None, metric="average_gate_fidelity", native_counts=native.counts)

    def verify_cases(
        self, circuit: CircuitLike | Plan | Schedule, cases: Iterable[Case], *, metric: CaseMetric
    ) -> Verification:
        """The mean over cases of the population that ends in each one's accepted subspace.

        The circuit is compiled once for each context, knowing nothing of the inputs.
        """
        require_choice("metric", metric, CaseMetric)
        cases = [cases] if isinstance(cases, Case) else as_list("cases", cases, "a list of qga.Case")
        for case in cases:
            if not isinstance(case, Case):
                raise wrong_argument("each of cases", "a qga.Case", case)
            if not isinstance(case.context, Hashable):
                raise wrong_argument("a case's context", "hashable, such as a number or a tuple", case.context)
        if not cases:
            raise InputError("there are no cases to verify")
        if isinstance(circuit, Plan | Schedule):
            schedule, played = self._played(circuit)
            groups = inputs.cases_by_context(cases, 2 ** len(schedule.input_qubits)).values()
            return self._judge(
                [CasesTest(schedule, group) for group in groups], len(cases), metric=metric, native_counts=played
            )
        if isinstance(circuit, str) and not inputs.names_a_file(circuit):
            circuit = Circuit.parse(circuit, max(1, np.size(cases[0].input).bit_length() - 1))
        source, nbit = inputs.as_circuit(circuit)
        unitary = _unitary_part(source)
        if unitary is None:
            raise InputError("the circuit measures before its end, so it cannot be judged by its output states")
        self.check_size(nbit, len(cases))
        by_context = inputs.cases_by_context(cases, 2**nbit)
        tests, counts = [], []
        for context, group in by_context.items():
            schedule, native = self.lower(unitary, nbit, context, max(2, _ROUTING_TRIALS // len(by_context)))
            labels = (
                {} if context is None else {"context": int(context) if isinstance(context, Integral) else str(context)}
            )
            tests.append(CasesTest(replace(schedule, labels=labels), group))
            counts.append(native.counts)
        return self._judge(tests, len(cases), metric=metric, native_counts=counts[0])

    def _played(self, source: Plan | Schedule) -> tuple[Schedule, dict[str, int]]:
        """The pulses, and what they are made of."""
        if isinstance(source, Schedule):
            return source, dict(Counter(signal.line for signal in source.signals))
        schedule = self.compile(Block(source.calls, "right"), layout=source.input_qubits)
        return replace(schedule, output_qubits=source.output_qubits), source.counts

    def _verify_outcomes(self, circuit: QuantumCircuit, nbit: int) -> Verification:
        from qga.formats.qiskit.outcomes import ideal_distribution

        if self.solver == "mesolve":
            raise InputError("the mesolve solver takes no measurement before the end of a circuit")
        self.check_size(nbit, 1)
        if not circuit.num_clbits:
            circuit = circuit.measure_all(inplace=False)
        schedule, native = self.lower(circuit, nbit)
        test = OutcomesTest(schedule, native.keys, ideal_distribution(circuit))
        measured = test.simulation(self._simulator(schedule, 1)).probabilities
        outcomes = {"keys": list(native.keys), "ideal": dict(test.ideal), "measured": measured}
        # With one right answer, the classical fidelity is the chance of getting it.
        metric = "success_probability" if max(test.ideal.values()) > 1 - 1e-9 else "outcome_fidelity"
        return self._judge([test], 1, metric=metric, native_counts=native.counts, outcomes=outcomes)

    def simulate(
        self,
        source: CircuitLike | Program | Block | Schedule,
        *,
        initial: Any = 0,
        frame: ReferenceFrame = "rotating",
        layout: Sequence[QubitId] | None = None,
    ) -> Simulation:
        """Run a circuit or a pulse program from `initial`: a basis state's number or bits, or amplitudes.

        States are given in each qubit's own rotating frame, or with `frame="lab"` in the laboratory's.
        """
        require_choice("frame", frame, ReferenceFrame)
        layout = None if layout is None else _qubit_list("layout", layout)
        if isinstance(source, Schedule) and layout is not None:
            raise InputError("a schedule's qubits are set already, so it takes no layout")
        keys = unitary = None
        resets = False
        if isinstance(source, Program | Block | Schedule):
            schedule = source if isinstance(source, Schedule) else self.compile(source, layout=layout)
        else:
            circuit, nbit = inputs.as_circuit(source)
            if layout is None:
                self.check_size(nbit, 1)
            sizing.check_qubit_count(nbit)
            schedule, native = self.lower(circuit, nbit, layout=layout)
            keys = native.keys if schedule.acquisitions else None
            unitary = _unitary_part(circuit)
            resets = "reset" in native.counts
        simulator = self._simulator(schedule, 1)
        start = inputs.state_vector(initial, len(schedule.input_qubits))
        if resets and abs(start[0]) < 1 - 1e-9:
            unitary = None  # a circuit that starts with resets is unitary only from |0…0⟩
        return Simulation(
            schedule,
            simulator,
            start,
            frame=frame,
            keys=keys,
            ideal=None if unitary is None else lambda: inputs.ideal_unitary(unitary) @ start,
            reference=(lambda each: _by_qutip(simulator, each)) if self.solver == "mesolve" else None,
        )

    def process_tomography(self, circuit: CircuitLike, target: np.ndarray | None = None) -> ProcessTomography:
        """The channel that the circuit's pulses realise, beside `target`: by default the circuit's own unitary."""
        source, nbit = inputs.as_circuit(circuit)
        if (unitary := _unitary_part(source)) is None:
            raise InputError("the circuit measures before its end, so it has outcomes and no single process")
        if nbit > _LARGEST_TOMOGRAPHY:
            raise InputError(
                f"a Choi matrix on {nbit} qubits has 16^{nbit} entries; the limit is {_LARGEST_TOMOGRAPHY} qubits"
            )
        self.check_size(nbit)
        target = inputs.target_matrix(inputs.ideal_unitary(unitary) if target is None else target, nbit)
        schedule, _ = self.lower(unitary, nbit)
        propagator, channel = self._solve(self._simulator(schedule, None), schedule)
        if channel is None:
            channel = Explicit(
                unitary_transfer(propagator.apply(np.eye(2**nbit, dtype=complex)), operator_basis((2,) * nbit))
            )
        return ProcessTomography.of(channel, target)

    def lower(
        self,
        circuit: Circuit | QuantumCircuit,
        nbit: int,
        context: Hashable = None,
        trials: int = _ROUTING_TRIALS,
        layout: Sequence[QubitId] | None = None,
    ) -> tuple[Schedule, Plan]:
        if cache_state(integrate) != "ready":
            self._notify("compiling the pulse integrator")
        return self._rig(inputs.device_size(circuit, nbit)).compile(circuit, nbit, context, trials, self.passes, layout)

    def _simulator(self, schedule: Schedule, cases: int | None, *, more_levels: int = 0) -> Integrator:
        rig, qubits = self._rig(len(schedule.device.qubits)), schedule.qubits
        if rig.device is not schedule.device and rig.device != schedule.device:
            raise InputError(f"the schedule was compiled for another device, {schedule.device.name!r}")
        for count in (len(schedule.input_qubits), len(qubits)):
            sizing.check_qubit_count(count)
        self._check_job(job := rig.size(qubits, len(schedule.input_qubits), cases), schedule.samples)
        return rig.simulator(qubits, job, noisy=self.is_noisy and not more_levels, more_levels=more_levels)

    def _solve(self, simulator: Integrator, schedule: Schedule) -> tuple[LogicalMap, LogicalMap | None]:
        return _by_qutip(simulator, schedule) if self.solver == "mesolve" else simulator.run(schedule)

    def _judge(self, tests: Sequence[Test], cases: int | None, **described: Any) -> Verification:
        simulator, larger = (self._simulator(tests[0].schedule, cases, more_levels=more) for more in (0, 1))
        native = "lindblad_comoving" if simulator.outgrows_transfers(tests[0].schedule) else simulator.method
        method = "mesolve" if self.solver == "mesolve" else native
        return judge(tests, simulator, larger, self._solve, method=method, **described)


def _qubit_list(name: str, given: Any) -> list[QubitId]:
    expected = 'a list of qubits, each by name or by position from 0, such as ["q1", "q2"]'
    qubits = as_list(name, given, expected)
    if not all(isinstance(qubit, str | Integral) and not isinstance(qubit, bool) for qubit in qubits):
        raise wrong_argument(name, expected, given)
    return [str(qubit) if isinstance(qubit, str) else int(qubit) for qubit in qubits]


def _by_qutip(simulator: Integrator, schedule: Schedule) -> tuple[LogicalMap, LogicalMap | None]:
    from qga.physics.dynamics.reference import QutipModel

    model = QutipModel(simulator, schedule)
    return model.propagator(), model if simulator.noisy else None


def _unitary_part(circuit: Circuit | QuantumCircuit) -> Circuit | QuantumCircuit | None:
    """The circuit without its final measurements, or None if that is still not unitary."""
    if isinstance(circuit, Circuit):
        return circuit
    from qga.formats.qasm.reader import is_unitary, without_final_measurements

    rest = without_final_measurements(circuit)[0]
    return rest if is_unitary(rest) else None
