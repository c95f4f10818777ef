"""The operators of a search: the built-in ones' weights, a problem's own, and how each has fared."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from qga.circuit.circuit import Circuit
from qga.genetic.evolution.candidate import Candidate, Operator
from qga.genetic.evolution.island import Generation, Island
from qga.genetic.evolution.kernels.layout import OPERATORS
from qga.genetic.evolution.problem import Problem
from qga.genetic.evolution.settings import operator_names
from qga.genetic.evolution.views import View
from qga.genetic.scoring.kernels.layout import Genes
from qga.support.errors import InputError, as_list, blaming_user_code, did_you_mean

_CHILDREN_PER_CUSTOM_OPERATOR = 3


class Operators:
    """The operators that a search uses.

    Args:
        problem: May have operators of its own, and may switch some off.
        disabled: The names of those that the user switches off.
        views: The problem's views.

    Attributes:
        weights: For each view, how often each built-in operator is drawn.
        names: The operators in use, in any view.
        tries: How many children each has made.
        successes: How many of those were clearly better.
    """

    def __init__(self, problem: Problem, disabled: Sequence[str], views: Sequence[View]) -> None:
        self._problem = problem
        with blaming_user_code(where=problem.source.where):
            custom = _custom_operators(problem.cls)
            off = {*operator_names("disabled_operators", problem.cls.disabled_operators), *disabled}
        known = [*OPERATORS, *custom]
        unknown = sorted(off.difference(known))
        if unknown:
            raise InputError(f"unknown operator {unknown[0]!r}{did_you_mean(unknown[0], known)}")

        self.weights = [[0.0 if name in off else weight for name, weight in view.weights().items()] for view in views]
        off.update(name for name, *weights in zip(OPERATORS, *self.weights, strict=True) if not any(weights))
        self._custom = {name: function for name, function in custom.items() if name not in off}
        self.names = [name for name in known if name not in off]
        if not self.names:
            raise InputError("every operator is switched off")
        self.tries: Counter[str] = Counter()
        self.successes: Counter[str] = Counter()

    def custom_children(self, island: Island, max_gates: int) -> Iterator[tuple[str, Genes]]:
        """Children by the problem's own operators, each with its operator's name."""
        if not self._custom or island.view:
            return
        living = island.living()
        if not living:
            return
        rng = np.random.default_rng(island.random)
        scorer = self._problem.scorer

        def better_of_two() -> Circuit:
            winner = min(rng.choice(living, 2), key=island.members["loss"].__getitem__)
            return scorer.decode(island.genome(winner))

        for name, function in list(self._custom.items()) * _CHILDREN_PER_CUSTOM_OPERATOR:
            parent = better_of_two()
            with blaming_user_code(f"operator {name}", where=f"operator {name}", circuit=parent):
                child = function(parent, better_of_two(), rng)
                if child is None:
                    continue
                if not isinstance(child, Circuit):
                    raise InputError(f"operator {name} must return a Circuit or None, got {type(child).__name__}")
                self._problem.require_searchable(child)
                genes = scorer.encode(child)
            if len(genes) <= max_gates:
                yield name, genes

    def count(self, generation: Generation, custom_names: Sequence[str]) -> None:
        """Add a generation to the statistics. Its first immigrants were the children of these custom operators."""
        self.tries.update(dict(zip(OPERATORS, generation.tries.tolist(), strict=True)))
        self.successes.update(dict(zip(OPERATORS, generation.successes.tolist(), strict=True)))
        for name, is_success in zip(custom_names, generation.immigrant_successes, strict=False):
            self.tries[name] += 1
            self.successes[name] += int(is_success)

    def statistics(self) -> dict[str, dict[str, int]]:
        """A success is a child clearly better than every circuit on its island that costs no more."""
        return {name: {"tries": self.tries[name], "successes": self.successes[name]} for name in self.names}


def _custom_operators(cls: type[Candidate]) -> dict[str, Operator]:
    functions = [cls.operators] if callable(cls.operators) else as_list("operators", cls.operators, "functions")
    custom = {}
    for function in functions:
        name = getattr(function, "__name__", None)
        if not callable(function) or not name:
            raise InputError(f"operators must be functions (parent, mate, rng) → circuit; got {function!r}")
        if name in OPERATORS or name in custom:
            raise InputError(f"two operators are called {name!r}; rename yours")
        custom[name] = function
    return custom
