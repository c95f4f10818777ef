"""After a search: proving its circuits on pulses, choosing among them, and evolving the pulses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from qga.codesign.gate_pulses import evolve_gates
from qga.codesign.plans import baseline_plan, native_plan
from qga.codesign.prediction import predicted_error
from qga.codesign.verdict import columns_of, verify_candidate
from qga.device.device import Device
from qga.engine.gate_engine import GateEngine
from qga.engine.verification import Verification
from qga.errors import InputError
from qga.evolve.settings import PulseSettings
from qga.pulse.reader import schedule_from_json
from qga.pulse.schedule import Schedule
from qga.runs.result import Result

if TYPE_CHECKING:
    from qga.codesign.pulses.search import PulseSearch

_FINALISTS = 5
_FINALIST_MARGIN = 1.25  # of the best prediction


def _row(name: str, verification: Verification, predicted: float | None = None) -> dict[str, Any]:
    measured = {"error": 1 - verification.fidelity, "duration_ns": verification.duration_ns}
    return {"name": name, **measured, "native_counts": dict(verification.native_counts), "predicted_error": predicted}


def prove(result: Result, engine: GateEngine) -> None:
    """Verify the best circuit. After a search scored by the device, the best few, and the best measured wins."""
    if result.best._problem.costs is None:
        result.verification = verify_candidate(engine, result.best)
        return
    predictions = {each: predicted_error(engine, each) for each in result.front}
    ranked = sorted(predictions, key=predictions.__getitem__)
    finalists = [each for each in ranked[:_FINALISTS] if predictions[each] <= _FINALIST_MARGIN * predictions[ranked[0]]]
    verdicts, failures = {}, []
    for candidate in finalists:
        try:
            verdicts[candidate] = verify_candidate(engine, candidate, native_plan(candidate))
        except InputError as failure:  # an angle between those that were measured may not calibrate
            failures.append(failure)
    if not verdicts:
        raise failures[0]
    winner = max(verdicts, key=lambda candidate: verdicts[candidate].fidelity)
    result.front, result.verification = (
        [winner, *(each for each in result.front if each is not winner)],
        verdicts[winner],
    )
    result.comparison = [
        *_baseline(result, engine),
        _row("circuit search", verdicts[winner], predictions[winner]),
    ]


def _baseline(result: Result, engine: GateEngine) -> list[dict[str, Any]]:
    """On the very qubits that the search's circuit uses."""
    assert result.verification
    qubits = engine.builder.topology.in_order(result.verification.pulses.input_qubits)
    plan = baseline_plan(engine, result.best._problem.goal, qubits)
    return [_row("Qiskit baseline", verify_candidate(engine, result.best, plan))] if plan else []


@dataclass
class PulseWatcher:
    """How a pulse search is followed, stopped and stored."""

    keep_going: Callable[[PulseWatcher], bool] = lambda watcher: True
    stored: dict[str, Any] | None = None
    stage: str = "starting"
    search: PulseSearch | None = None
    premises: dict[str, Any] = field(default_factory=dict, repr=False)  # what the search's state is a state of

    def status(self) -> str:
        return self.search.status() if self.search else self.stage

    def state(self) -> dict[str, Any] | None:
        return self.premises | {"search": self.search.state()} if self.search else self.stored


def evolve_pulses(
    result: Result, engine: GateEngine, settings: PulseSettings, workers: int, watcher: PulseWatcher
) -> None:
    """First the gates' own pulses, then the whole schedule. A step that does not measure better is dropped."""
    from qga.codesign.pulses.drift import Drift
    from qga.codesign.pulses.replay import drift_curves
    from qga.codesign.pulses.search import PulseSearch

    best, start = result.best, result.verification
    assert start
    columns = columns_of(best)
    result.comparison = [
        row
        for row in result.comparison or [*_baseline(result, engine), _row("circuit search", start)]
        if row["name"] != "pulse search"
    ]
    drift = (
        Drift(settings.drift_amplitude, settings.drift_mhz) if settings.drift_amplitude or settings.drift_mhz else None
    )
    noisy = engine._noisy
    job = {"circuit": str(best._relabelled), "drift": [settings.drift_amplitude, settings.drift_mhz], "noisy": noisy}
    schedule, state = _resumed(watcher.stored, job, start.pulses.device)
    tuned = verify_candidate(engine, best, schedule) if schedule else _with_evolved_gates(result, engine, watcher)
    watcher.premises = job | {"start": tuned.pulses.to_json()}
    search = PulseSearch(
        tuned.pulses, *columns, noisy=noisy, drift=drift, seed=result.seed, workers=workers, state=state
    )
    watcher.search = search
    search.run(settings.seconds, lambda: watcher.keep_going(watcher))
    evolved = verify_candidate(engine, best, search.best)
    # Robust pulses may give up what the first stage gained, but never fall behind the calibrated gates.
    result.verification = evolved if evolved.fidelity > (start if drift else tuned).fidelity else tuned
    result.comparison.append(_row("pulse search", result.verification))
    result.pulse_front = [{"duration_ns": point.duration_ns, "error": point.error} for point in search.front]
    if drift:
        result.drift = drift_curves(
            {"gates": start.pulses, "evolved pulses": result.verification.pulses}, *columns, drift, noisy=noisy
        )


def _resumed(stored: Any, job: dict[str, Any], device: Device) -> tuple[Schedule | None, dict[str, Any] | None]:
    """The pulses that a stored search of this very job began from, and its state."""
    if not isinstance(stored, dict) or any(stored.get(key) != value for key, value in job.items()):
        return None, None
    schedule = schedule_from_json(stored.get("start", {}), "the checkpoint's pulses")
    return (schedule, stored.get("search")) if schedule.device == device else (None, None)


def _with_evolved_gates(result: Result, engine: GateEngine, watcher: PulseWatcher) -> Verification:
    best, start, calibration = result.best, result.verification, engine.builder.calibration
    assert start
    plan = native_plan(best) if best._problem.costs else engine._lower(best._whole, best.nbit)[1]
    before = calibration.snapshot()
    try:
        for name in evolve_gates(engine, plan, np.random.default_rng(result.seed), lambda: watcher.keep_going(watcher)):
            watcher.stage = f"evolving the pulse of {name}"
        tuned = verify_candidate(engine, best, plan)
    finally:
        # They suit this circuit's angles and qubits, and need not suit another's.
        calibration.restore(before)
    return tuned if tuned.fidelity > start.fidelity else start
