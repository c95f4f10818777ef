"""What a search returns."""

from __future__ import annotations

import copy
import html
import json
import os
import signal
import warnings
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from qga.genetic.evolution.candidate import Candidate
from qga.genetic.evolution.settings import MAX_WORKERS, PulseSettings, available_cores
from qga.runs.folder import PULSES, QASM, RESULT, RESULT_FORMAT
from qga.runs.signals import noting_signals
from qga.support.errors import InputError, Note, require_choice, require_number
from qga.support.files import read_json, write_file

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qga.device.device import Device
    from qga.physics.engine.gate_engine import DeviceLike, GateEngine
    from qga.physics.engine.verification import Verification
    from qga.runs.earlier import EarlierVerdict

# The rows of a comparison.
BASELINE = "Qiskit baseline"
CIRCUIT_SEARCH = "circuit search"
PULSE_SEARCH = "pulse search"
Noise = Literal["realistic", "none"]
Stop = Literal["until", "time", "gen", "converged", "default_time", "requested", "interrupted", "failed"]


@dataclass(repr=False, eq=False, kw_only=True)
class Result:
    """The outcome of a search. `front` holds the Pareto-optimal circuits, the best first."""

    problem: str
    seed: int
    front: Sequence[Candidate]
    stop: Stop
    search_seconds: float
    generations: int
    evaluations: int
    operators: Mapping[str, Mapping[str, int]]
    """Each genetic operator's tries and successes."""
    history: Sequence[tuple[int, float, int]]
    """The generation, error and gate count of each new best circuit."""
    folder: Path | None = None
    verification: Verification | None = None
    comparison: list[dict[str, Any]] | None = None
    """The measured errors of Qiskit's baseline, the circuit search and the pulse search."""
    pulse_front: list[dict[str, float]] | None = None
    drift: dict[str, Any] | None = None
    _engine: GateEngine | None = None
    _pickled_device: Device | None = None
    _bounds: Mapping[str, float] = field(default_factory=dict)
    _earlier: EarlierVerdict | None = None

    @property
    def best(self) -> Candidate:
        return self.front[0]

    @property
    def solved(self) -> bool:
        """Whether the best circuit is within the tolerance, or does the job on the device that scored it.

        It does the job if its own error is less than what the device adds, or if its verdict beats the baseline's.
        """
        if self.best.solved:
            return True
        if not (self.best._problem.costs and self.verification and self.comparison):
            return False
        rows = {row["name"]: row for row in self.comparison}
        own_error = rows[CIRCUIT_SEARCH]["ideal_error"]
        added_error = rows[CIRCUIT_SEARCH]["error"] - own_error
        beats_baseline = BASELINE in rows and 1 - self.verification.fidelity < rows[BASELINE]["error"]
        return bool(own_error < added_error or beats_baseline)

    @property
    def qasm(self) -> str:
        """The best circuit as OpenQASM 2."""
        return self.best.circuit.qasm

    def to_qiskit(self, context: Hashable = None) -> QuantumCircuit:
        """The best circuit in Qiskit, with the global phase that makes it equal the target.

        An oracle is bound to `context`, or opaque without one.
        """
        circuit = self.best.circuit.to_qiskit(context)
        circuit.global_phase -= self.best.global_phase or 0.0
        return circuit

    def verify(
        self,
        device: DeviceLike | None = None,
        *,
        noise: Noise | None = None,
        calibration: str | os.PathLike[str] | None = None,
    ) -> Verification:
        """Prove the best circuit on pulses: by default as last time, or else on `line` with realistic noise.

        The verdict is kept, and saved if the search has a folder.
        """
        from qga.runs.verifying import verify_best

        verify_best(self, self._engine_for(device, noise, calibration))
        self._save_or_warn()
        assert self.verification
        return self.verification

    def evolve_pulses(
        self,
        *,
        seconds: float = 200.0,
        drift_amplitude: float = 0.0,
        drift_mhz: float = 0.0,
        workers: int | None = None,
    ) -> Verification:
        """Search for better pulses for the best circuit, on the device of the last verdict. Ctrl-C keeps the best."""
        from qga.runs.verifying import PulseWatcher, evolve_pulses

        settings = PulseSettings(seconds=seconds, drift_amplitude=drift_amplitude, drift_mhz=drift_mhz)
        require_number("workers", workers, 1, MAX_WORKERS, whole=True)
        start = self.verification or self.verify()
        caught: list[int] = []
        with noting_signals([signal.SIGINT], caught.append):
            watcher = PulseWatcher(lambda watcher: not caught)
            evolve_pulses(self, self._engine_for(), settings, workers or available_cores(), watcher)
        self._save_or_warn()
        return self.verification or start

    def _engine_for(
        self,
        device: DeviceLike | None = None,
        noise: Noise | None = None,
        calibration: str | os.PathLike[str] | None = None,
    ) -> GateEngine:
        """The last one, but for what is asked."""
        from qga.physics.engine.choosing import as_engine

        if noise is not None:
            require_choice("noise", noise, Noise)
        if device is None and self._engine is None and self._pickled_device:
            device = self._pickled_device
            message = "a pickle holds the result's device, but not its calibration or noise, so the usual ones are used"
            warnings.warn(message, Note, stacklevel=3)
        if device is not None or calibration is not None or self._engine is None:
            source = self._engine if device is None else device
            self._engine = as_engine(source, nbit=self.best.nbit, calibration=calibration)
        if noise and noise != self._engine.noise_model:
            self._engine = copy.copy(self._engine)  # with its calibration
            self._engine.noise_model = noise
        return self._engine

    def __getstate__(self) -> dict[str, Any]:
        device = self._engine.device if self._engine else self._pickled_device
        return vars(self) | {"_engine": None, "_earlier": None, "_pickled_device": device}

    def to_json(self) -> dict[str, Any]:
        front = [candidate.to_json() for candidate in self.front]
        return {
            "format": RESULT_FORMAT,
            "problem": self.problem,
            "nbit": self.best.nbit,
            "seed": self.seed,
            "solved": self.solved,
            "search_seconds": self.search_seconds,
            "evaluations": self.evaluations,
            "generations": self.generations,
            "stop": self.stop,
            "best": front[0],
            "front": front,
            "drawing": self.best.circuit.draw(120),
            "verification": self.verification and self.verification.to_json(),
            "comparison": self.comparison,
            "pulse_front": self.pulse_front,
            "drift": self.drift,
            "operators": self.operators,
            "history": [list(row) for row in self.history],
        }

    def _save(self) -> None:
        if self.folder is None:
            return
        document = self.to_json()
        if self.verification:
            write_file(self.folder / PULSES, json.dumps(self.verification.pulses.to_json()) + "\n")
        else:
            document |= self._stored_verdict(self.folder / RESULT)
        write_file(self.folder / RESULT, json.dumps(document, indent=1) + "\n")
        write_file(self.folder / QASM, self.qasm)
        if not document["verification"]:
            # An earlier stretch of the run may have left the pulses of another circuit.
            (self.folder / PULSES).unlink(missing_ok=True)

    def _stored_verdict(self, path: Path) -> dict[str, Any]:
        """The keys of result.json that an earlier stretch of the run found for this very circuit."""
        with suppress(InputError, KeyError, TypeError):
            earlier, best = read_json(path, RESULT_FORMAT), self.best.to_json()
            is_same = earlier["best"]["circuit"] == best["circuit"]
            if is_same and abs(earlier["best"]["error"] - best["error"]) < 1e-9:
                return {key: earlier.get(key) for key in ("verification", "comparison", "pulse_front", "drift")}
        return {}

    def _save_or_warn(self) -> None:
        """A full disk must not cost the caller the result."""
        try:
            self._save()
        except InputError as error:
            warnings.warn(str(error), Note, stacklevel=3)

    def _headline(self) -> str:
        outcome = "solved" if self.solved else "best so far"
        return (
            f"{self.problem} on {self.best.nbit} qubits, seed {self.seed}: {outcome}, error {self.best.error:.3g} "
            f"with {len(self.best.circuit)} gates, in {self.search_seconds:.2f} s"
        )

    def __repr__(self) -> str:
        return f"<Result: {self._headline()}>"

    def __str__(self) -> str:
        return "\n".join(
            [self._headline(), self.best.circuit.draw(), *[str(self.verification)] * bool(self.verification)]
        )

    def _repr_html_(self) -> str:
        def row(tag: str, cells: Sequence[object]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

        rows = [row("td", [*(f"{value:.4g}" for value in each.scores.values()), each.circuit]) for each in self.front]
        verdict = f"<p>{html.escape(str(self.verification))}</p>" if self.verification else ""
        return (
            f"<p><b>{html.escape(self._headline())}</b></p>"
            f'<pre style="line-height:1.1">{html.escape(self.best.circuit.draw(110))}</pre>{verdict}'
            f"<details><summary>Pareto front: {len(self.front)} circuits</summary>"
            f"<table>{row('th', [*self.best.scores, 'circuit'])}{''.join(rows)}</table></details>"
        )
