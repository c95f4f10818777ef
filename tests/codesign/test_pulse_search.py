import json
from dataclasses import replace
from functools import cache
from itertools import count

import numpy as np
import pytest

from qga import GateEngine
from qga.codesign.shaping.drift import Drift
from qga.codesign.shaping.layers import Layering
from qga.codesign.shaping.objective import Objective, Pulse
from qga.codesign.shaping.replay import Replay, drift_curves
from qga.codesign.shaping.search import PulseSearch
from qga.codesign.shaping.shortening import optimised
from qga.device.device import Device
from qga.physics.dynamics.model import DeviceModel
from qga.pulse.schedule import Acquisition
from qga.support.errors import InputError, Note

HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
CNOT = np.eye(4)[[0, 1, 3, 2]]
BELL = CNOT @ np.kron(HADAMARD, np.eye(2))
AMPLE_SECONDS = 600


class ShortLivedModel(DeviceModel):
    """Lifetimes so short that decoherence is a large part of a gradient."""

    def spectra(self, qubit_names, **options):
        spectra = super().spectra(qubit_names, **options)
        return {name: replace(each, t1_ns=50.0, t2_ns=30.0) for name, each in spectra.items()}


@cache
def verified(circuit):
    return GateEngine().verify(circuit)


def with_residual_coupling(schedule, g_ghz):
    document = schedule.device.to_json()
    document["coupling"][0]["g_ghz"] = g_ghz
    return replace(schedule, device=Device.model_validate(document))


def bell_search(**options):
    return PulseSearch(verified("H1 NOT2[1]").pulses, np.eye(4), BELL, **options)


def run_until(search, error):
    search.run(AMPLE_SECONDS, lambda: search.best_error > error)
    return search


def assert_within_limits(schedule):
    device = schedule.device
    totals = {}
    for signal in schedule.signals:
        total = totals.setdefault((signal.line, signal.qubits), np.zeros(schedule.samples + 2, complex))
        total[1 + signal.start : 1 + signal.stop] += signal.envelope_ghz
    for (line, qubits), total in totals.items():
        limit_ghz = device.limit_ghz(line, qubits) * (1 + 1e-9)
        assert np.abs(total).max() <= limit_ghz
        assert np.abs(np.diff(total)).max() <= limit_ghz * device.dt_ns / device.limits.rise_ns
        assert line == "drive" or not total.imag.any()
        assert line != "flux" or total.real.max() <= 0


@pytest.fixture(scope="module")
def improved():
    search = bell_search()
    return run_until(search, 0.7 * search.best_error)


@pytest.mark.parametrize(("cases", "free_phases"), [(8, True), (1, False)])
def test_gradient_matches_finite_differences(cases, free_phases):
    schedule = verified("H1 NOT2[1] NOT3[2]").pulses
    generator = np.random.default_rng(0)
    columns = np.linalg.qr(generator.normal(size=(8, 8)) + 1j * generator.normal(size=(8, 8)))[0][:, :cases]
    model = ShortLivedModel(schedule.device)
    plan = Layering(schedule, model, np.eye(8)[:, :cases], columns, noisy=True, drifts=Drift(0.05, 2).samples())
    task = replace(plan.layers[0].tasks[0], free_phases=free_phases)
    objective = Objective(task, 12)
    size = len(objective.position(Pulse(np.zeros((13, len(task.model.controls.ports)), complex), np.zeros(3))))
    position = generator.normal(scale=0.3, size=size)
    steps = 1e-6 * np.eye(size)
    differences = [(objective(position + step)[0] - objective(position - step)[0]) / 2e-6 for step in steps]
    assert objective(position)[1] == pytest.approx(differences, abs=1e-7)


def test_the_start_has_the_error_that_the_engine_verifies():
    search = bell_search()
    start = verified("H1 NOT2[1]")
    assert search.best is start.pulses
    assert search.best_error == pytest.approx(1 - start.fidelity, abs=2e-5)


def test_a_pair_becomes_shorter_and_better_within_the_limits(improved):
    start = verified("H1 NOT2[1]")
    assert improved.best.duration_ns < 0.8 * start.duration_ns
    assert improved.best_error < 0.71 * (1 - start.fidelity)
    assert_within_limits(improved.best)
    durations = [point.duration_ns for point in improved.front]
    assert durations == sorted(durations)
    assert min(point.error for point in improved.front) == improved.best_error


def test_the_error_holds_in_a_full_simulation(improved):
    density = GateEngine().simulate(improved.best, initial="10").density_matrix
    assert 1 - (BELL[:, 2] @ density @ BELL[:, 2]).real < 2.5 * improved.best_error


def test_a_search_goes_on_from_its_state(improved):
    resumed = bell_search(state=json.loads(json.dumps(improved.state(), allow_nan=False)))
    assert resumed.best.to_json() == improved.best.to_json()
    assert resumed.front == improved.front
    assert run_until(resumed, 0.97 * improved.best_error).best_error < 0.97 * improved.best_error


def test_state_can_be_taken_while_workers_run():
    search = bell_search(workers=2)
    states = []
    start_error = search.best_error

    def keep_going():
        has_improved = search.best_error < start_error
        states.append(json.dumps(search.state()))
        return not has_improved

    search.run(AMPLE_SECONDS, keep_going)
    assert not search.finished
    assert search.best_error <= bell_search(state=json.loads(states[-1])).best_error < start_error


def test_a_search_finishes_by_itself():
    start = verified("H1")
    search = PulseSearch(start.pulses, np.eye(2)[:, :1], HADAMARD[:, :1])
    before = search.best_error
    search.run(AMPLE_SECONDS, lambda: True)
    assert search.finished
    assert search.best_error < before


def test_a_worse_pulse_never_becomes_the_best(monkeypatch):
    def spoiled(tasks, pulses, tolerance, stopped):
        yield [Pulse(0 * pulse.knots, pulse.phases) for pulse in pulses], 0.0

    monkeypatch.setattr("qga.codesign.shaping.search.optimised", spoiled)
    search = bell_search()
    polls = count()
    before = search.best_error
    search.run(AMPLE_SECONDS, lambda: len(search.front) < 3 and next(polls) < 1000)
    assert max(point.error for point in search.front) > 0.1
    assert (search.best, search.best_error) == (verified("H1 NOT2[1]").pulses, before)


def test_four_qubits_are_optimised_in_layers():
    start = verified("P12(1π) H3 P23(1π) P34(1π)")
    bits = np.array(list(np.ndindex(2, 2, 2, 2))).T
    hadamard = np.kron(np.kron(np.eye(4), HADAMARD), np.eye(2))
    target = np.diag((-1.0) ** (bits[1] * bits[2] + bits[2] * bits[3])) @ hadamard * (-1.0) ** (bits[0] * bits[1])
    assert Replay(start.pulses, np.eye(16), target, noisy=True).error(start.pulses, [Drift()]) == pytest.approx(
        1 - start.fidelity, rel=0.03
    )
    # The gates miss this controlled phase, which outweighs their other errors, but a layer can take it in.
    target = target * np.exp(0.3j * bits[0] * bits[2])
    replay = Replay(start.pulses, np.eye(16), target, noisy=True)
    plan = Layering(start.pulses, replay.device_model, np.eye(16), target, noisy=True, drifts=[Drift()])
    assert len(plan.layers) == 2
    pulses = []
    for layer in plan.layers:
        assert sorted(name for task in layer.tasks for name in task.model.system.qubits) == list(replay.qubits)
        pulses.append(list(optimised(layer.tasks, layer.gate_pulses(), 0.05, lambda: False))[-1][0])
    schedule = plan.assembled(pulses)
    assert_within_limits(schedule)
    assert replay.error(schedule, [Drift()]) < 1.5 * (1 - start.fidelity)


def test_pulses_adapt_to_a_coupling_that_is_always_on():
    start = verified("H1 NOT2[1]")
    search = PulseSearch(with_residual_coupling(start.pulses, 0.002), np.eye(4), BELL)
    assert search.best_error > 3 * (1 - start.fidelity)
    assert run_until(search, 1 - start.fidelity).best_error < 1 - start.fidelity
    assert_within_limits(search.best)


def test_many_always_coupled_qubits_are_left_alone():
    schedule = with_residual_coupling(verified("H4").pulses, 1e-4)
    with pytest.warns(Note, match="left as they are"):
        search = PulseSearch(schedule, np.eye(16)[:, :1], np.eye(16)[:, :1], noisy=False)
    search.run(AMPLE_SECONDS, lambda: True)
    assert search.finished
    assert search.best is schedule


def test_drift_flattens_the_error_curve():
    start = verified("X1").pulses
    target = np.eye(2)[::-1]
    drift = Drift(amplitude=0.05)
    search = PulseSearch(start, np.eye(2), target, drift=drift)
    run_until(search, 0.5 * search.best_error)
    curves = drift_curves({"gates": start, "robust": search.best}, np.eye(2), target, drift, noisy=True)
    amplitudes = curves["amplitude"]["x"]
    errors = curves["amplitude"]["curves"]
    assert (amplitudes[0], amplitudes[-1]) == (-0.1, 0.1)
    assert errors["gates"][-1] == pytest.approx(2 / 3 * np.sin(0.1 * np.pi / 2) ** 2, rel=0.1)
    assert errors["robust"][0] + errors["robust"][-1] < 0.6 * (errors["gates"][0] + errors["gates"][-1])
    assert np.mean(errors["robust"][2:7:2]) == pytest.approx(search.best_error)
    assert curves["frequency_mhz"]["x"] == [0]


def test_bad_input_is_refused():
    schedule = verified("H1").pulses
    with pytest.raises(InputError, match="shape"):
        PulseSearch(schedule, np.eye(4), np.eye(4))
    with pytest.raises(InputError, match="without measurements"):
        PulseSearch(replace(schedule, acquisitions=(Acquisition("q1", 0, 1, "c"),)), np.eye(2), HADAMARD)
    with pytest.raises(InputError, match="checkpoint"):
        PulseSearch(schedule, np.eye(2), HADAMARD, state={"layers": []})
