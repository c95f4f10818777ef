"""What a search returns."""

from __future__ import annotations

import copy
import html
import json
import signal
import warnings
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from qga.errors import InputError, Note, require_choice, require_number
from qga.evolve.candidate import Candidate
from qga.evolve.settings import MAX_WORKERS, PulseSettings, available_cores
from qga.files import read_json, write_file
from qga.runs.folder import PULSES, QASM, RESULT
from qga.runs.signals import noting_signals

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qga.device.device import Device
    from qga.engine.gate_engine import GateEngine
    from qga.engine.verification import Verification

    DeviceLike: TypeAlias = str | Path | Device | GateEngine | None

RESULT_FORMAT = "qga-result/1"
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

    @property
    def best(self) -> Candidate:
        return self.front[0]

    @property
    def solved(self) -> bool:
        """After a search that was scored by the device, an inexact circuit counts once its verdict is in."""
        return self.best.solved or bool(self.best._problem.costs and self.verification)

    @property
    def qasm(self) -> str:
        """The best circuit as OpenQASM 2."""
        return self.best.circuit.qasm

    def to_qiskit(self, context: Hashable = None) -> QuantumCircuit:
        """The best circuit in Qiskit. An oracle is bound to `context`, or opaque without one."""
        return self.best.circuit.to_qiskit(context)

    def verify(self, device: DeviceLike = None, *, noise: Noise | None = None) -> Verification:
        """Prove the best circuit on pulses: by default as last time, or else on `line` with realistic noise.

        The verdict is kept, and saved if the search has a folder.
        """
        from qga.runs.proving import prove

        prove(self, self._engine_for(device, noise))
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
        from qga.runs.proving import PulseWatcher, evolve_pulses

        settings = PulseSettings(seconds=seconds, drift_amplitude=drift_amplitude, drift_mhz=drift_mhz)
        require_number("workers", workers, 1, MAX_WORKERS, whole=True)
        start = self.verification or self.verify()
        caught: list[int] = []
        with noting_signals([signal.SIGINT], caught.append):
            watcher = PulseWatcher(lambda watcher: not caught)
            evolve_pulses(self, self._engine_for(None, None), settings, workers or available_cores(), watcher)
        self._save_or_warn()
        return self.verification or start

    def _engine_for(self, device: DeviceLike, noise: Noise | None) -> GateEngine:
        """The last one, but for what is asked."""
        from qga.engine.gate_engine import GateEngine

        require_choice("noise", noise or "none", Noise)
        if isinstance(device, GateEngine):
            self._engine = device
        elif device or self._engine is None:
            self._engine = GateEngine(device, nbit=self.best.nbit)
        if noise and noise != self._engine.noise_model:
            self._engine = copy.copy(self._engine)  # with its calibration
            self._engine.noise_model = noise
        return self._engine

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_engine": None}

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
            document["verification"] = self._earlier_verdict(self.folder / RESULT)
        write_file(self.folder / RESULT, json.dumps(document, indent=1) + "\n")
        write_file(self.folder / QASM, self.qasm)
        if not document["verification"]:
            # An earlier stretch of the run may have left the pulses of another circuit.
            (self.folder / PULSES).unlink(missing_ok=True)

    def _earlier_verdict(self, path: Path) -> Any:
        """What an earlier stretch of the run found for this very circuit."""
        with suppress(InputError, KeyError, TypeError):
            earlier = read_json(path, RESULT_FORMAT)
            if all(earlier["best"][key] == self.best.to_json()[key] for key in ("circuit", "error")):
                return earlier["verification"]
        return None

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
