"""What a search returns."""

from __future__ import annotations

import html
import json
import warnings
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from qga.errors import InputError, Note
from qga.evolve.candidate import Candidate
from qga.files import read_json, write_file
from qga.runs.folder import PULSES, QASM, RESULT

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qga.device.device import Device
    from qga.engine.verification import Verification

RESULT_FORMAT = "qga-result/1"
Stop = Literal["until", "time", "gen", "converged", "default_time", "requested", "interrupted"]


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

    @property
    def best(self) -> Candidate:
        return self.front[0]

    @property
    def solved(self) -> bool:
        return self.best.solved

    @property
    def qasm(self) -> str:
        """The best circuit as OpenQASM 2."""
        return self.best.circuit.qasm

    def to_qiskit(self, context: Hashable = None) -> QuantumCircuit:
        """The best circuit in Qiskit. An oracle is bound to `context`, or opaque without one."""
        return self.best.circuit.to_qiskit(context)

    def verify(
        self, device: str | Path | Device = "line", *, noise: Literal["realistic", "none"] = "realistic"
    ) -> Verification:
        """Prove the best circuit on pulses. The verdict is kept, and saved if the search has a folder."""
        from qga.codesign.verdict import verify_candidate
        from qga.engine.gate_engine import GateEngine

        self.verification = verify_candidate(GateEngine(device, nbit=self.best.nbit, noise_model=noise), self.best)
        self._save_or_warn()
        return self.verification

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
            if (earlier["best"]["circuit"], earlier["best"]["error"]) == (str(self.best.circuit), self.best.error):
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
