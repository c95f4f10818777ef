"""After a search: verifying its circuits on pulses, and choosing among them."""

from __future__ import annotations

from qga.codesign.prediction import predicted_error
from qga.codesign.verification import verify_candidate
from qga.genetic.evolution.archive import meets_bounds
from qga.genetic.evolution.candidate import Candidate
from qga.physics.engine.gate_engine import GateEngine
from qga.physics.engine.verification import Verification
from qga.runs.comparison import compare, row_of
from qga.runs.findings import PULSE_SEARCH, Findings
from qga.support.errors import InputError

_FINALISTS = 5
_FINALIST_MARGIN = 1.25  # of the best prediction


def verify_best(findings: Findings, engine: GateEngine) -> None:
    """Verify the best circuit. After a search scored by the device, the best few, and the best measured wins."""
    if findings.best.assessment.cost.device is None:
        findings.verification = verify_candidate(engine, findings.best)
        if findings.comparison:  # it was made with another verification
            findings.comparison = compare(engine, findings.best, findings.verification)
        return
    verified = {}
    failures = []
    for candidate in _finalists(findings, engine):
        try:
            verified[candidate] = verify_candidate(engine, candidate)
        except InputError as failure:  # an angle between those that were measured may not calibrate
            failures.append(failure)
    if not verified:
        raise failures[0]
    winner = max(verified, key=lambda candidate: verified[candidate].fidelity)
    _declare_winner(findings, engine, winner, verified[winner])


def keep_evolved_pulses(findings: Findings, engine: GateEngine) -> None:
    """After resuming: go back to the pulses that the run had evolved, if they still measure better."""
    earlier = findings.earlier
    current = findings.verification
    if not (earlier and earlier.has_row(PULSE_SEARCH) and current):
        return
    if findings.drift:  # robust pulses are not after the highest fidelity
        return
    winner = earlier.winner(findings.best, current.pulses.device)
    if winner is None:
        return
    evolved = verify_candidate(engine, winner, earlier.pulses)
    if evolved.fidelity <= current.fidelity:
        return
    if not findings.comparison or str(winner.circuit) != str(findings.best.circuit):
        _declare_winner(findings, engine, winner, verify_candidate(engine, winner))
    record_evolved_pulses(findings, evolved)
    findings.pulse_front = earlier.document.get("pulse_front")
    findings.drift = earlier.document.get("drift")


def record_evolved_pulses(findings: Findings, verification: Verification) -> None:
    """Make this the verification of the best circuit, and the pulse search's row of the comparison."""
    others = [row for row in findings.comparison or () if row["name"] != PULSE_SEARCH]
    findings.comparison = [*others, row_of(PULSE_SEARCH, verification)]
    findings.verification = verification


def _finalists(findings: Findings, engine: GateEngine) -> list[Candidate]:
    """The best predicted, and the run's last winner, which a better prediction must not displace unmeasured."""
    entrants = list(findings.front)
    last_winner = findings.earlier.winner(findings.best, engine.device) if findings.earlier else None
    incumbents = [last_winner] if last_winner else []
    if meets_bounds(findings.best, findings.bounds):
        entrants = [each for each in entrants if meets_bounds(each, findings.bounds)]
        incumbents = [each for each in incumbents if meets_bounds(each, findings.bounds)]
    predictions = {each: predicted_error(engine, each) for each in entrants}
    ranked = sorted(entrants, key=predictions.__getitem__)
    cutoff = _FINALIST_MARGIN * predictions[ranked[0]]
    finalists = [each for each in ranked[:_FINALISTS] if predictions[each] <= cutoff]
    written = {str(each.circuit) for each in finalists}
    return finalists + [each for each in incumbents if str(each.circuit) not in written]


def _declare_winner(findings: Findings, engine: GateEngine, winner: Candidate, verification: Verification) -> None:
    findings.front = [winner, *(each for each in findings.front if str(each.circuit) != str(winner.circuit))]
    findings.verification = verification
    findings.comparison = compare(engine, winner, verification)
