"""After a verification: evolving the best circuit's pulses, first gate by gate and then as a whole."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qga.codesign.gate_pulses import evolve_gates
from qga.codesign.shaping.drift import Drift
from qga.codesign.shaping.replay import drift_curves
from qga.codesign.shaping.search import PulseSearch
from qga.codesign.verification import columns_of, playable_circuit, verify_candidate
from qga.device.device import Device
from qga.genetic.evolution.settings import PulseSettings
from qga.physics.engine.gate_engine import GateEngine
from qga.physics.engine.verification import Verification
from qga.pulse.reader import schedule_from_json
from qga.pulse.schedule import Schedule
from qga.runs.comparison import compare
from qga.runs.findings import Findings
from qga.runs.verifying import record_evolved_pulses


@dataclass
class PulseWatcher:
    """How a pulse search is followed, stopped and stored.

    Attributes:
        keep_going: Is asked often, and ends the search by returning False.
        stored: A state to go on from, if it is one of the same job.
        stage: What the first stage is doing.
        search: The second stage, once it has begun.
        premises: The job and the starting pulses that the search's state is a state of.
    """

    keep_going: Callable[[PulseWatcher], bool] = lambda watcher: True
    stored: dict[str, Any] | None = None
    stage: str = "starting"
    search: PulseSearch | None = None
    premises: dict[str, Any] = field(default_factory=dict, repr=False)

    def status(self) -> str:
        """A line for the terminal."""
        return self.search.status() if self.search else self.stage

    def state(self) -> dict[str, Any] | None:
        """What a checkpoint holds."""
        return self.premises | {"search": self.search.state()} if self.search else self.stored


def evolve_pulses(
    findings: Findings, engine: GateEngine, settings: PulseSettings, workers: int, watcher: PulseWatcher
) -> None:
    """Run both stages on the verified best circuit. A stage that does not measure better is dropped."""
    best = findings.best
    calibrated = findings.verification
    assert calibrated
    columns = columns_of(best)
    findings.comparison = findings.comparison or compare(engine, best, calibrated)
    drift = None
    if settings.drift_amplitude or settings.drift_mhz:
        drift = Drift(settings.drift_amplitude, settings.drift_mhz)
    noisy = engine.is_noisy
    job = {
        "circuit": str(best.assessment.genome),
        "drift": [settings.drift_amplitude, settings.drift_mhz],
        "noisy": noisy,
    }

    schedule, state = _resumed(watcher.stored, job, calibrated.pulses.device)
    tuned = verify_candidate(engine, best, schedule) if schedule else _with_evolved_gates(findings, engine, watcher)
    watcher.premises = job | {"start": tuned.pulses.to_json()}

    search = PulseSearch(
        tuned.pulses, *columns, noisy=noisy, drift=drift, seed=findings.seed, workers=workers, state=state
    )
    watcher.search = search
    search.run(settings.seconds, lambda: watcher.keep_going(watcher))
    evolved = verify_candidate(engine, best, search.best)

    # Robust pulses may give up what the first stage gained, but never fall behind the calibrated gates.
    to_beat = calibrated if drift else tuned
    kept = evolved if evolved.fidelity > to_beat.fidelity else tuned
    record_evolved_pulses(findings, kept)
    findings.pulse_front = [{"duration_ns": point.duration_ns, "error": point.error} for point in search.front]
    findings.drift = None
    if drift:
        contenders = {"gates": calibrated.pulses, "evolved pulses": kept.pulses}
        findings.drift = drift_curves(contenders, *columns, drift, noisy=noisy)


def _resumed(stored: Any, job: dict[str, Any], device: Device) -> tuple[Schedule | None, dict[str, Any] | None]:
    """The pulses that a stored search of this very job began from, and its state."""
    if not isinstance(stored, dict) or any(stored.get(key) != value for key, value in job.items()):
        return None, None
    schedule = schedule_from_json(stored.get("start", {}), "the checkpoint's pulses")
    if schedule.device != device:
        return None, None
    return schedule, stored.get("search")


def _with_evolved_gates(findings: Findings, engine: GateEngine, watcher: PulseWatcher) -> Verification:
    best = findings.best
    calibrated = findings.verification
    assert calibrated
    _, plan = engine.lower(playable_circuit(engine, best), best.nbit)
    calibration = engine.builder.calibration
    before = calibration.snapshot()
    rng = np.random.default_rng(findings.seed)
    try:
        for name in evolve_gates(engine, plan, rng, lambda: watcher.keep_going(watcher)):
            watcher.stage = f"evolving the pulse of {name}"
        tuned = verify_candidate(engine, best, plan)
    finally:
        # They suit this circuit's angles and qubits, and need not suit another's.
        calibration.restore(before)
    return tuned if tuned.fidelity > calibrated.fidelity else calibrated
