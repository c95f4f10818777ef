"""The menu that Ctrl-C opens. The search's clock stands still while it is open."""

import contextlib
import math
import os
import random
import signal
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from rich.console import Console

from qga.circuit.circuit import Circuit
from qga.cli import views
from qga.cli.live import status
from qga.cli.physical import verification_text
from qga.genetic.evolution.candidate import Candidate
from qga.runs.run import Run
from qga.support.errors import InputError
from qga.support.files import write_file

if TYPE_CHECKING:
    from qga.physics.engine.gate_engine import GateEngine

with contextlib.suppress(ImportError):
    import readline  # noqa: F401  (importing it gives input() line editing and history)

_Answer = TypeVar("_Answer")
_CHOICES = (
    *("d  list the front", "f  filter the front", "l  list 20 at random", "i  inject a circuit", "?  show this again"),
    *("e  evaluate in full", "p  draw a circuit", "t  print it as LaTeX", "v  verify on pulses", "s  save as OpenQASM"),
    *("c  continue", "r  restart", "q  quit and report", "a  abort"),
)
_CHOICE_WIDTH = 24


def _choices(width: int) -> str:
    rows = math.ceil(len(_CHOICES) / min(max(width // _CHOICE_WIDTH, 1), 3))
    return "\n".join(
        "  " + "".join(choice.ljust(_CHOICE_WIDTH) for choice in _CHOICES[row::rows]).rstrip() for row in range(rows)
    )


class _TerminatedError(Exception):
    """SIGTERM came while the menu waited for input."""


class _CancelledError(Exception):
    """Ctrl-D at a question, which goes back to the menu."""


class Menu:
    """Lets the user look at a paused search, and change it. `engine` makes the engine for a verification."""

    def __init__(self, console: Console, run: Run, engine: Callable[[], "GateEngine"]) -> None:
        self._console = console
        self._run = run
        self._search = run.search
        self._engine = engine
        self._handlers: dict[str, Callable[[str], None]] = {
            "d": self._list_front,
            "f": self._filter,
            "l": self._list_random,
            "e": self._evaluate,
            "p": lambda text: self._print(views.drawn(self._shown(text), console.width)),
            "t": lambda text: self._print(self._shown(text).latex),
            "i": self._inject,
            "v": self._verify,
            "s": self._save,
            "?": lambda text: self._print(_choices(console.width)),
        }

    def open(self, *, ended: bool) -> bool:
        """Returns whether the search should go on. Aborting raises KeyboardInterrupt."""
        self._console.print(f"\n{'The search has ended' if ended else 'Paused'}.\n{status(self._run)}")
        self._print(_choices(self._console.width))
        self._run.save_if_possible()
        try:
            with _termination_raising():
                letter = self._converse()
        except _TerminatedError:
            return False
        if letter == "a":
            raise KeyboardInterrupt
        if letter == "r":
            self._search.restart()
        if letter == "q":
            self._run.stop_requested = True
        elif ended:
            self._run.extend()
        return letter != "q" or not ended

    def _converse(self) -> str:
        while True:
            try:
                letter, _, rest = input("qga> ").strip().partition(" ")
                letter = letter.lower()
                if letter in ("a", "c", "q", "r"):
                    return letter
                if letter in self._handlers:
                    self._handlers[letter](rest.strip())
                elif letter:
                    self._print(f"No choice is called {letter!r}; type one letter, or ? for the list.")
            except InputError as error:
                self._print(f"error: {error}")
            except _CancelledError:
                self._print("")
            except EOFError:
                return "q"

    def _print(self, text: object) -> None:
        self._console.print(str(text), soft_wrap=True)

    def _ask(self, prompt: str, given: str, read: Callable[[str], _Answer]) -> _Answer:
        """Read `given`, or else what is typed, until it makes sense."""
        while True:
            try:
                return read(given or input(prompt).strip())
            except InputError as error:
                self._print(f"error: {error}\n(Ctrl-D goes back to the menu)")
                given = ""
            except EOFError:
                raise _CancelledError from None

    def _circuit(self, given: str, check: Callable[[Circuit], None] = lambda circuit: None) -> Circuit:
        def read(text: str) -> Circuit:
            front = self._search.front
            if text and not text.isdecimal():
                circuit = self._search.problem.parse(text)
                check(circuit)
                return circuit
            row = int(text[:9] or 1)
            if not 1 <= row <= len(front):
                raise InputError(f"the front has rows 1 to {len(front)}, not {text}")
            return self._search.leader.polished(front[row - 1], thorough=True).assessment.genome

        return self._ask("circuit, row number, or Enter for the best: ", given, read)

    def _shown(self, given: str) -> Circuit:
        """The circuit as a result has it, without the gates by which a search on the device moves its qubits."""
        circuit = self._circuit(given)
        problem = self._search.problem
        return _as_played(problem.evaluate(circuit)) if problem.cost.device else circuit

    def _rows(self, rows: Sequence[tuple[int | str, Candidate]]) -> None:
        self._print(f"    {{{','.join(self._search.problem.fitness_names)}}} [generation] circuit")
        for number, candidate in rows:
            self._print(f"{number:>3} {views.line(candidate)}")

    def _list_front(self, text: str) -> None:
        # The best comes last, next to the prompt.
        self._console.print(views.statistics_table(self._search.operators.statistics()))
        self._rows(list(enumerate(self._search.front, start=1))[::-1])
        self._console.print(status(self._run))

    def _filter(self, text: str) -> None:
        names = self._search.problem.fitness_names

        def read(answer: str) -> list[float]:
            words = answer.replace(",", " ").split()
            if len(words) > len(names):
                raise InputError(f"there are {len(names)} fitness elements, got {len(words)} bounds")
            try:
                return [float("inf" if word == "_" else word) for word in words]
            except ValueError:
                raise InputError(f"bounds are numbers, or _ for none, as in: 0.5 _ 2; got {answer!r}") from None

        bounds = self._ask(f"upper bounds on {' '.join(names)} (_ for none): ", text, read)
        rows = [
            (number, candidate)
            for number, candidate in enumerate(self._search.front, start=1)
            if all(value <= bound for value, bound in zip(candidate.scores.values(), bounds, strict=False))
        ]
        self._rows(rows[::-1])
        self._print(f"{len(rows)} of {len(self._search.front)} circuits are within the bounds")

    def _list_random(self, text: str) -> None:
        problem = self._search.problem
        population = self._search.population()
        chosen = random.sample(population, min(20, len(population)))
        self._rows([("", problem.evaluate(problem.scorer.decode(genes), self._search.generation)) for genes in chosen])

    def _evaluate(self, text: str) -> None:
        self._print(views.evaluation(self._search.problem.evaluate(self._circuit(text))))

    def _inject(self, text: str) -> None:
        circuit = self._circuit(text, self._search.problem.require_searchable)
        self._search.inject(circuit)
        self._print(f"Injected, with error {self._search.problem.evaluate(circuit).error:.4g}")

    def _verify(self, text: str) -> None:
        from qga.codesign.verification import verify_candidate

        candidate = self._search.problem.evaluate(self._circuit(text))
        circuit = _as_played(candidate)
        played = None if circuit.placement else circuit
        self._console.print(verification_text(verify_candidate(self._engine(), candidate, played)))

    def _save(self, text: str) -> None:
        qasm = self._shown(text).qasm
        folder = self._run.folder.path if self._run.folder else Path()
        paths = (folder / f"circuit{number}.qasm" for number in count(1))
        default = next(path for path in paths if not path.exists())

        def write(answer: str) -> Path:
            path = Path(os.path.expanduser(answer)) if answer else default  # noqa: PTH111  (it never raises)
            if os.path.lexists(path):
                raise InputError(f"{path} exists already; choose another name")
            write_file(path, qasm)
            return path

        self._print(f"Saved {self._ask(f'file, or Enter for {default}: ', '', write)}")


def _as_played(candidate: Candidate) -> Circuit:
    """Its whole circuit. One with gates that the search lacks has no placement, so that it is compiled."""
    assessment = candidate.assessment
    if all(map(assessment.problem.scorer.table.allows, assessment.genome)):
        return assessment.logical_circuit
    return replace(assessment.logical_circuit, placement=None)


@contextlib.contextmanager
def _termination_raising() -> Iterator[None]:
    def terminate(number: int, frame: object) -> None:
        raise _TerminatedError

    previous = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
