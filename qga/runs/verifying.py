"""After a search: proving its circuits on pulses, choosing among them, and evolving the pulses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from qga.codesign.gate_pulses import evolve_gates
from qga.codesign.prediction import predicted_error
from qga.codesign.verdict import columns_of, playable_circuit, verify_candidate
from qga.device.device import Device
from qga.genetic.evolution.archive import meets_bounds
from qga.genetic.evolution.candidate import Candidate
from qga.genetic.evolution.settings import PulseSettings
from qga.physics.engine.gate_engine import GateEngine
from qga.physics.engine.verification import Verification
from qga.pulse.reader import schedule_from_json
from qga.pulse.schedule import Schedule
from qga.runs.comparison import compare, row_of
from qga.runs.result import PULSE_SEARCH, Result
from qga.support.errors import InputError

if TYPE_CHECKING:
    from qga.codesign.shaping.search import PulseSearch

_FINALISTS = 5
_FINALIST_MARGIN = 1.25  # of the best prediction


def verify_best(result: Result, engine: GateEngine) -> None:
    """Verify the best circuit. After a search scored by the device, the best few, and the best measured wins."""
    if result.best._problem.costs is None:
        result.verification = verify_candidate(engine, result.best)
        if result.comparison:  # it was made with another verdict
            result.comparison = compare(engine, result.best, result.verification)
        return
    verdicts, failures = {}, []
    for candidate in _finalists(result, engine):
        try:
            verdicts[candidate] = verify_candidate(engine, candidate)
        except InputError as failure:  # an angle between those that were measured may not calibrate
            failures.append(failure)
    if not verdicts:
        raise failures[0]
    winner = max(verdicts, key=lambda candidate: verdicts[candidate].fidelity)
    _declare_winner(result, engine, winner, verdicts[winner])


def _finalists(result: Result, engine: GateEngine) -> list[Candidate]:
    """The best predicted, and the run's last winner, which a better prediction must not displace unmeasured."""
    entrants = list(result.front)
    last_winner = result._earlier.winner(result.best, engine.device) if result._earlier else None
    incumbents = [last_winner] if last_winner else []
    if meets_bounds(result.best, result._bounds):
        entrants = [each for each in entrants if meets_bounds(each, result._bounds)]
        incumbents = [each for each in incumbents if meets_bounds(each, result._bounds)]
    predictions = {each: predicted_error(engine, each) for each in entrants}
    ranked = sorted(entrants, key=predictions.__getitem__)
    cutoff = _FINALIST_MARGIN * predictions[ranked[0]]
    finalists = [each for each in ranked[:_FINALISTS] if predictions[each] <= cutoff]
    written = {str(each.circuit) for each in finalists}
    return finalists + [each for each in incumbents if str(each.circuit) not in written]


def _declare_winner(result: Result, engine: GateEngine, winner: Candidate, verification: Verification) -> None:
    result.front = [winner, *(each for each in result.front if str(each.circuit) != str(winner.circuit))]
    result.verification = verification
    result.comparison = compare(engine, winner, verification)


def keep_evolved_pulses(result: Result, engine: GateEngine) -> None:
    """After resuming: go back to the pulses that the run had evolved, if they still measure better."""
    earlier, now = result._earlier, result.verification
    # Robust pulses are not after the highest fidelity.
    if not (earlier and earlier.has_evolved_pulses and now) or result.drift:
        return
    winner = earlier.winner(result.best, now.pulses.device)
    if winner is None:
        return
    evolved = verify_candidate(engine, winner, earlier.pulses)
    if evolved.fidelity <= now.fidelity:
        return
    if not result.comparison or str(winner.circuit) != str(result.best.circuit):
        _declare_winner(result, engine, winner, verify_candidate(engine, winner))
    _record_pulses(result, evolved)
    result.pulse_front = earlier.result.get("pulse_front")
    result.drift = earlier.result.get("drift")


def _record_pulses(result: Result, verification: Verification) -> None:
    others = [row for row in result.comparison or () if row["name"] != PULSE_SEARCH]
    result.comparison = [*others, row_of(PULSE_SEARCH, verification)]
    result.verification = verification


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
    from qga.codesign.shaping.drift import Drift
    from qga.codesign.shaping.replay import drift_curves
    from qga.codesign.shaping.search import PulseSearch

    best, start = result.best, result.verification
    assert start
    columns = columns_of(best)
    result.comparison = result.comparison or compare(engine, best, start)
    drift = (
        Drift(settings.drift_amplitude, settings.drift_mhz) if settings.drift_amplitude or settings.drift_mhz else None
    )
    noisy = engine.is_noisy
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
    kept = evolved if evolved.fidelity > (start if drift else tuned).fidelity else tuned
    _record_pulses(result, kept)
    result.pulse_front = [{"duration_ns": point.duration_ns, "error": point.error} for point in search.front]
    result.drift = None
    if drift:
        contenders = {"gates": start.pulses, "evolved pulses": kept.pulses}
        result.drift = drift_curves(contenders, *columns, drift, noisy=noisy)


def _resumed(stored: Any, job: dict[str, Any], device: Device) -> tuple[Schedule | None, dict[str, Any] | None]:
    """The pulses that a stored search of this very job began from, and its state."""
    if not isinstance(stored, dict) or any(stored.get(key) != value for key, value in job.items()):
        return None, None
    schedule = schedule_from_json(stored.get("start", {}), "the checkpoint's pulses")
    return (schedule, stored.get("search")) if schedule.device == device else (None, None)


def _with_evolved_gates(result: Result, engine: GateEngine, watcher: PulseWatcher) -> Verification:
    best, start, calibration = result.best, result.verification, engine.builder.calibration
    assert start
    plan = engine.lower(playable_circuit(engine, best), best.nbit)[1]
    before = calibration.snapshot()
    try:
        for name in evolve_gates(engine, plan, np.random.default_rng(result.seed), lambda: watcher.keep_going(watcher)):
            watcher.stage = f"evolving the pulse of {name}"
        tuned = verify_candidate(engine, best, plan)
    finally:
        # They suit this circuit's angles and qubits, and need not suit another's.
        calibration.restore(before)
    return tuned if tuned.fidelity > start.fidelity else start
