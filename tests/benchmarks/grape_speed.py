"""The pulse optimiser beside QuTiP's GRAPE, to error 1e-4 on a CNOT. The goal is 10 times sooner.

    OMP_NUM_THREADS=1 python tests/benchmarks/grape_speed.py

Both get two transmons of `line` with four levels each, rotating waves, the same seven controls and amplitude limits,
the same duration, random first guesses, and no virtual Z. The error is 1 − |Tr U†M|²/16 on the computational states.
qga also keeps to the slew limits. GRAPE is tried at several slot lengths, and its best median counts.
"""

import time
from math import inf, tau
from statistics import median

import numpy as np
import qutip
from qutip_qtrl.pulseoptim import create_pulse_optimizer

from qga.codesign.shaping.descent import Descent
from qga.codesign.shaping.drift import Drift
from qga.codesign.shaping.objective import Objective, Pulse, Task
from qga.codesign.shaping.rotating_wave import RotatingWaveModel
from qga.device.presets import load_device
from qga.physics.dynamics.model import DeviceModel

DURATION_NS = 40
ERROR = 1e-4
SEEDS = range(3)
SLOTS_NS = (1.0, 0.5)
PATIENCE_SECONDS = 30
FIRST_GUESS = 0.3  # of each limit


def lab_frame_cnot(model):
    energies_ghz = model.system.energies_ghz[model.rows[model.computational]]
    return np.exp(-1j * tau * energies_ghz * DURATION_NS)[:, None] * np.eye(4)[[0, 1, 3, 2]]


def qga_seconds(model, seed):
    """Until the error is reached in the rotating-wave model, and until the engine confirms it without."""
    started = time.perf_counter()
    controls = model.controls
    target = lab_frame_cnot(model)
    intervals = round(DURATION_NS / controls.knot_ns)
    task = Task(model, np.eye(4, dtype=complex), target, free_phases=False, noisy=False, drifts=[Drift()])
    objective = Objective(task, intervals)
    guess = np.random.default_rng(seed).uniform(-1, 1, (intervals + 1, len(controls.ports), 2)) @ [1, 1j]
    descent = Descent(objective, objective.position(Pulse(FIRST_GUESS * controls.max_amplitudes * guess, np.zeros(2))))

    def knots():
        return controls.within_limits(objective.pulse(descent.position).knots)

    def is_reached():
        return 1 - abs(np.vdot(target, objective.final_states(knots())) / 4) ** 2 <= ERROR

    times = []
    while not times or not is_reached():
        while not is_reached():
            if time.perf_counter() - started > PATIENCE_SECONDS:
                return inf, inf
            for _ in range(10):
                descent.step()
        times.append(time.perf_counter() - started)
        objective.correct(knots())
        descent.move_to(descent.position)
    return times[0], time.perf_counter() - started


def grape_seconds(model, seed, slot_ns):
    """In the frame that rotates at the qubits' mean frequency, where the Hamiltonian has no carrier."""
    system = model.system
    ports = model.controls.ports
    excitations = np.array(list(np.ndindex(*system.levels))).sum(axis=1)
    change = np.subtract.outer(excitations, excitations)
    frame_ghz = np.mean([port.frequency_ghz for port in ports[:2]])
    operators = []
    bounds = []
    for port in ports:
        operator = tau * port.limit_ghz * system.line_operator(port.line, port.qubits)
        if port.line == "drive":
            raising = np.where(change == 1, operator, 0) / 2
            operators += [raising + raising.conj().T, 1j * (raising - raising.conj().T)]
            bounds += [(-1, 1), (-1, 1)]
        else:
            operators.append(np.where(change == 0, operator, 0))
            bounds.append((-1, 0 if port.line == "flux" else 1))
    columns = np.eye(len(excitations))[:, system.computational(system.qubits)]
    target = np.exp(1j * tau * frame_ghz * excitations * DURATION_NS)[:, None] * columns @ lab_frame_cnot(model)
    lower, upper = np.transpose(bounds).tolist()
    slots = round(DURATION_NS / slot_ns)
    started = time.perf_counter()
    optimiser = create_pulse_optimizer(
        qutip.Qobj(tau * np.diag(system.energies_ghz - frame_ghz * excitations)),
        [qutip.Qobj(operator) for operator in operators],
        qutip.Qobj(columns @ columns.T),
        qutip.Qobj(target @ columns.T),
        slots,
        DURATION_NS,
        amp_lbound=lower,
        amp_ubound=upper,
        fid_err_targ=1 - np.sqrt(1 - ERROR),
        max_iter=100_000,
        max_wall_time=PATIENCE_SECONDS,
        dyn_type="UNIT",
        dyn_params={"oper_dtype": np.ndarray},
        fid_params={"phase_option": "PSU"},
    )
    guess = FIRST_GUESS * np.random.default_rng(seed).uniform(-1, 1, (slots, len(operators)))
    optimiser.dynamics.initialize_controls(np.clip(guess, lower, upper))
    result = optimiser.run_optimization()
    return time.perf_counter() - started if result.goal_achieved else inf


def report(name, seconds):
    print(f"{name:38} median {median(seconds):7.3f} s of", " ".join(f"{each:.3f}" for each in seconds), flush=True)
    return median(seconds)


def main():
    device = load_device("line", 2)
    model = RotatingWaveModel(DeviceModel(device), [qubit.name for qubit in device.qubits])
    qga_seconds(model, 0)  # loads the kernels
    rotating, exact = zip(*(qga_seconds(model, seed) for seed in SEEDS), strict=True)
    ours = report("qga", rotating)
    confirmed = report("qga, confirmed without rotating waves", exact)
    theirs = min(
        report(f"GRAPE, {slot_ns:g} ns slots", [grape_seconds(model, seed, slot_ns) for seed in SEEDS])
        for slot_ns in SLOTS_NS
    )
    print(f"{theirs / ours:.1f} times sooner on the same model, {theirs / confirmed:.1f} with the confirmation")


if __name__ == "__main__":
    main()
