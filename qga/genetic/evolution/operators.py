"""The operators of a search: the built-in ones' weights, a problem's own, and how each has fared."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from qga.circuit.circuit import Circuit
from qga.genetic.evolution.island import Generation, Island
from qga.genetic.evolution.kernels.layout import OPERATORS
from qga.genetic.evolution.problem import Problem
from qga.genetic.evolution.settings import operator_names
from qga.genetic.evolution.views import View
from qga.genetic.scoring.kernels.layout import Genes
from qga.support.errors import InputError, as_list, blaming_user_code, did_you_mean

_CHILDREN_PER_CUSTOM_OPERATOR = 3


class Operators:
    def __init__(self, problem: Problem, disabled: Sequence[str], views: Sequence[View]) -> None:
        self._problem = problem
        with blaming_user_code(where=problem.source.where):
            custom = {}
            functions = problem.cls.operators
            for function in [functions] if callable(functions) else as_list("operators", functions, "functions"):
                name = getattr(function, "__name__", None)
                if not callable(function) or not name:
                    raise InputError(f"operators must be functions (parent, mate, rng) → circuit; got {function!r}")
                if name in OPERATORS or name in custom:
                    raise InputError(f"two operators are called {name!r}; rename yours")
                custom[name] = function
            off = {*operator_names("disabled_operators", problem.cls.disabled_operators), *disabled}
        for name in sorted(off - {*OPERATORS, *custom}):
            raise InputError(f"unknown operator {name!r}{did_you_mean(name, [*OPERATORS, *custom])}")
        self.weights = [[0.0 if name in off else weight for name, weight in view.weights().items()] for view in views]
        off.update(name for name, *weights in zip(OPERATORS, *self.weights, strict=True) if not any(weights))
        self._custom = {name: function for name, function in custom.items() if name not in off}
        self.names = [name for name in (*OPERATORS, *custom) if name not in off]
        if not self.names:
            raise InputError("every operator is switched off")
        self.tries: Counter[str] = Counter()
        self.successes: Counter[str] = Counter()

    def custom_children(self, island: Island, max_gates: int) -> Iterator[tuple[str, Genes]]:
        """Children by the problem's own operators, each with its operator's name."""
        if not self._custom or island.view or not (living := list(island.living())):
            return
        rng, scorer = np.random.default_rng(island.random), self._problem.scorer

        def choose() -> Circuit:
            return scorer.decode(island.genome(min(rng.choice(living, 2), key=island.members["loss"].__getitem__)))

        for name, function in list(self._custom.items()) * _CHILDREN_PER_CUSTOM_OPERATOR:
            parent = choose()
            with blaming_user_code(f"operator {name}", where=f"operator {name}", circuit=parent):
                child = function(parent, choose(), rng)
                if child is None:
                    continue
                if not isinstance(child, Circuit):
                    raise InputError(f"operator {name} must return a Circuit or None, got {type(child).__name__}")
                self._problem.require_searchable(child)
                genes = scorer.encode(child)
            if len(genes) <= max_gates:
                yield name, genes

    def count(self, harvest: Generation, guest_names: Sequence[str]) -> None:
        self.tries.update(dict(zip(OPERATORS, harvest.tries.tolist(), strict=True)))
        self.successes.update(dict(zip(OPERATORS, harvest.successes.tolist(), strict=True)))
        for name, success in zip(guest_names, harvest.guest_successes, strict=False):
            self.tries[name] += 1
            self.successes[name] += success

    def statistics(self) -> dict[str, dict[str, int]]:
        """A success is a child clearly better than every circuit on its island that costs no more."""
        return {name: {"tries": self.tries[name], "successes": self.successes[name]} for name in self.names}
