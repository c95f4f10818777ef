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
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from qga.genetic.evolution.settings import MAX_WORKERS, PulseSettings, available_cores
from qga.genetic.evolution.stopping import Stop
from qga.runs.findings import Findings
from qga.runs.folder import PULSES, QASM, RESULT, RESULT_FORMAT
from qga.runs.signals import noting_signals
from qga.support.errors import InputError, Note, require_choice, require_number
from qga.support.files import read_json, write_file

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qga.device.device import Device
    from qga.physics.engine.gate_engine import DeviceLike, GateEngine
    from qga.physics.engine.verification import Verification

Noise = Literal["realistic", "none"]
_DEVICE_KEYS = ("verification", "comparison", "pulse_front", "drift")


@dataclass(repr=False, eq=False, kw_only=True)
class Result(Findings):
    """The outcome of a search. In a notebook it shows its circuit, its verification and its front.

    Example:
        >>> import qga
        >>> result = qga.synthesize("cz", until="error<=1e-9,cx<=1", workers=1)
        >>> result.solved, result.stop, result.best.scores["cx"]
        (True, 'until', 1)
    """

    problem: str
    """The problem's name."""
    stop: Stop
    """Why the search ended."""
    search_seconds: float
    """The wall time of all work for this target, without imports, calibration and verification."""
    generations: int
    """How many generations were bred."""
    evaluations: int
    """How many children were bred."""
    operators: Mapping[str, Mapping[str, int]]
    """Each genetic operator's tries and successes."""
    history: Sequence[tuple[int, float, int]]
    """The generation, error and gate count of each new best circuit."""
    folder: Path | None = None
    """The run's folder, if `out` named one."""
    engine: GateEngine | None = None
    _pickled_device: Device | None = None

    @property
    def qasm(self) -> str:
        """The best circuit as OpenQASM 2."""
        return self.best.circuit.qasm

    def to_qiskit(self, context: Hashable = None) -> QuantumCircuit:
        """The best circuit in Qiskit, with the global phase that makes it equal the target.

        Qiskit's qubit k is qubit k here, so its matrices have the opposite bit order.

        Args:
            context: What an oracle reads. Without one, an oracle is an opaque gate.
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
        """Verify the best circuit on pulses: by default as last time, or else on `line` with realistic noise.

        Args:
            device: Any device that `GateEngine` takes, or an engine.
            noise: `"realistic"` or `"none"`.
            calibration: A calibration file, or the folder of a calibration run.

        Returns:
            The verification, which is also kept as `verification`, and saved if the search has a folder.
        """
        from qga.runs.verifying import verify_best

        verify_best(self, self._engine_for(device, noise, calibration))
        self.save_or_warn()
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
        """Search for better pulses for the best circuit, on the device last used. Ctrl-C keeps the best so far.

        Args:
            seconds: The most time for shaping the whole schedule.
            drift_amplitude: Be robust to this relative error of all drives, up to 0.3.
            drift_mhz: Be robust to this detuning of all qubits, up to 50.
            workers: Cores to use; all by default.

        Returns:
            The verification of the evolved pulses. `comparison`, `pulse_front` and `drift` are filled in too.
        """
        from qga.runs.pulse_stages import PulseWatcher, evolve_pulses

        settings = PulseSettings(seconds=seconds, drift_amplitude=drift_amplitude, drift_mhz=drift_mhz)
        require_number("workers", workers, 1, MAX_WORKERS, whole=True)
        calibrated = self.verification or self.verify()
        caught: list[int] = []
        with noting_signals([signal.SIGINT], caught.append):
            watcher = PulseWatcher(lambda watcher: not caught)
            evolve_pulses(self, self._engine_for(), settings, workers or available_cores(), watcher)
        self.save_or_warn()
        return self.verification or calibrated

    def to_json(self) -> dict[str, Any]:
        """The contents of `result.json`."""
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
            "verification": self.verification.to_json() if self.verification else None,
            "comparison": self.comparison,
            "pulse_front": self.pulse_front,
            "drift": self.drift,
            "operators": self.operators,
            "history": [list(row) for row in self.history],
        }

    def save(self) -> None:
        """Write its files into the run's folder, if there is one."""
        if self.folder is None:
            return
        document = self.to_json()
        if self.verification:
            write_file(self.folder / PULSES, json.dumps(self.verification.pulses.to_json()) + "\n")
        else:
            document |= _stored_verification(self.folder / RESULT, document["best"])
        write_file(self.folder / RESULT, json.dumps(document, indent=1) + "\n")
        write_file(self.folder / QASM, self.qasm)
        if not document["verification"]:
            # An earlier stretch of the run may have left the pulses of another circuit.
            (self.folder / PULSES).unlink(missing_ok=True)

    def save_or_warn(self) -> None:
        """Save it, or give a note: a full disk must not cost the caller the result."""
        try:
            self.save()
        except InputError as error:
            warnings.warn(str(error), Note, stacklevel=3)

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
        if device is None and self.engine is None and self._pickled_device:
            device = self._pickled_device
            message = "a pickle holds the result's device, but not its calibration or noise, so the usual ones are used"
            warnings.warn(message, Note, stacklevel=3)
        if device is not None or calibration is not None or self.engine is None:
            source = self.engine if device is None else device
            self.engine = as_engine(source, nbit=self.best.nbit, calibration=calibration)
        if noise and noise != self.engine.noise_model:
            self.engine = copy.copy(self.engine)  # with its calibration
            self.engine.noise_model = noise
        return self.engine

    def __getstate__(self) -> dict[str, Any]:
        device = self.engine.device if self.engine else self._pickled_device
        return vars(self) | {"engine": None, "earlier": None, "_pickled_device": device}

    def _headline(self) -> str:
        outcome = "solved" if self.solved else "best so far"
        return (
            f"{self.problem} on {self.best.nbit} qubits, seed {self.seed}: {outcome}, error {self.best.error:.3g} "
            f"with {len(self.best.circuit)} gates, in {self.search_seconds:.2f} s"
        )

    def __repr__(self) -> str:
        return f"<Result: {self._headline()}>"

    def __str__(self) -> str:
        lines = [self._headline(), self.best.circuit.draw()]
        if self.verification:
            lines.append(str(self.verification))
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        rows = [_html_row("th", [*self.best.scores, "circuit"])]
        for candidate in self.front:
            scores = [f"{value:.4g}" for value in candidate.scores.values()]
            rows.append(_html_row("td", [*scores, candidate.circuit]))
        verification = f"<p>{html.escape(str(self.verification))}</p>" if self.verification else ""
        return (
            f"<p><b>{html.escape(self._headline())}</b></p>"
            f'<pre style="line-height:1.1">{html.escape(self.best.circuit.draw(110))}</pre>{verification}'
            f"<details><summary>Pareto front: {len(self.front)} circuits</summary>"
            f"<table>{''.join(rows)}</table></details>"
        )


def _stored_verification(path: Path, best: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of result.json that an earlier stretch of the run found for this very circuit."""
    with suppress(InputError, KeyError, TypeError):
        earlier = read_json(path, RESULT_FORMAT)
        is_same_circuit = earlier["best"]["circuit"] == best["circuit"]
        if is_same_circuit and abs(earlier["best"]["error"] - best["error"]) < 1e-9:
            return {key: earlier.get(key) for key in _DEVICE_KEYS}
    return {}


def _html_row(tag: str, cells: Sequence[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"
