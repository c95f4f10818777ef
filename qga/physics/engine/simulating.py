"""Simulating a circuit or a pulse program: from one state, or as a whole process."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qga.physics.dynamics.evolution import Explicit
from qga.physics.dynamics.lindblad import unitary_transfer
from qga.physics.dynamics.operator_basis import operator_basis
from qga.physics.engine import inputs, sizing
from qga.physics.engine.scheduling import Scheduler
from qga.physics.engine.simulation import ReferenceFrame, Simulation
from qga.physics.engine.solving import ScheduleSolver
from qga.physics.engine.tomography import ProcessTomography
from qga.pulse.frames import QubitId
from qga.pulse.ir import Block
from qga.pulse.program import Program
from qga.pulse.schedule import Schedule
from qga.support.errors import InputError, require_choice

if TYPE_CHECKING:
    from qga.physics.engine.inputs import CircuitLike

_LARGEST_TOMOGRAPHY = 5
_WHOLE_AMPLITUDE = 1 - 1e-9


def simulate(
    scheduler: Scheduler,
    solver: ScheduleSolver,
    source: CircuitLike | Program | Block | Schedule,
    initial: Any,
    frame: ReferenceFrame,
    layout: Sequence[QubitId] | None,
) -> Simulation:
    """What `GateEngine.simulate` does."""
    require_choice("frame", frame, ReferenceFrame)
    layout = None if layout is None else inputs.qubit_list("layout", layout)
    keys = None
    unitary = None
    has_resets = False
    if isinstance(source, Schedule):
        if layout is not None:
            raise InputError("a schedule's qubits are set already, so it takes no layout")
        schedule = source
    elif isinstance(source, Program | Block):
        schedule = scheduler.compile(source, layout)
    else:
        circuit, nbit = inputs.as_circuit(source)
        sizing.check_qubit_count(nbit)
        if layout is None:
            solver.check_size(nbit, cases=1)
        schedule, plan = scheduler.lower(circuit, nbit, layout=layout)
        keys = plan.keys if schedule.acquisitions else None
        unitary = inputs.unitary_part(circuit)
        has_resets = "reset" in plan.counts

    integrator = solver.integrator(schedule, cases=1)
    start = inputs.state_vector(initial, len(schedule.input_qubits))
    if has_resets and abs(start[0]) < _WHOLE_AMPLITUDE:
        unitary = None  # a circuit that starts with resets is unitary only from |0…0⟩
    return Simulation(
        schedule,
        integrator,
        start,
        frame=frame,
        keys=keys,
        ideal=None if unitary is None else lambda: inputs.ideal_unitary(unitary) @ start,
        reference=(lambda each: solver.solve(integrator, each)) if solver.by_qutip else None,
    )


def process_tomography(
    scheduler: Scheduler, solver: ScheduleSolver, source: CircuitLike, target: np.ndarray | None
) -> ProcessTomography:
    """What `GateEngine.process_tomography` does."""
    circuit, nbit = inputs.as_circuit(source)
    unitary = inputs.unitary_part(circuit)
    if unitary is None:
        raise InputError("the circuit measures before its end, so it has outcomes and no single process")
    if nbit > _LARGEST_TOMOGRAPHY:
        raise InputError(
            f"a Choi matrix on {nbit} qubits has 16^{nbit} entries; the limit is {_LARGEST_TOMOGRAPHY} qubits"
        )
    solver.check_size(nbit, cases=None)
    if target is None:
        target = inputs.ideal_unitary(unitary)
    target = inputs.target_matrix(target, nbit)

    schedule, _ = scheduler.lower(unitary, nbit)
    propagator, channel = solver.solve(solver.integrator(schedule, cases=None), schedule)
    if channel is None:
        realised = propagator.apply(np.eye(2**nbit, dtype=complex))
        channel = Explicit(unitary_transfer(realised, operator_basis((2,) * nbit)))
    return ProcessTomography.of(channel, target)
