"""Searching for many targets with one set of tables."""

from __future__ import annotations

import time
from collections import OrderedDict
from collections.abc import Hashable

import numpy as np

from qga.genetic.evolution.candidate import Candidate
from qga.genetic.evolution.discovery import find_problem
from qga.genetic.evolution.island import Workspace
from qga.genetic.evolution.problem import Problem
from qga.genetic.evolution.search import Search
from qga.genetic.evolution.search_space import CostsFor
from qga.genetic.evolution.settings import Budget, Constraints, Evolution
from qga.genetic.evolution.stopping import allowed_seconds, bounds_of, reason_to_stop
from qga.genetic.evolution.views import relaxed_view, views_of
from qga.genetic.scoring.goal import Goal
from qga.support.errors import InputError

_MEMO_SIZE = 4096  # answers, which keep some tens of kB each alive


class Synthesiser:
    """Built once for a gate set, a coupling and a cost; then it solves any number of targets on as many qubits.

    A call starts no thread, handles no signal, writes no file and imports nothing. It searches one island in the
    calling thread, so use a synthesiser for each thread.

    Args:
        nbit: The number of qubits of every target, without ancillas.
        constraints: By default, CNOTs and any one-qubit gates on all pairs, with the fewest CNOTs.
        evolution: How to breed.
        seed: With a budget that is not a time, fixes each answer.
        costs_for: Serves `minimize="physical"`.

    Example:
        >>> synthesiser = Synthesiser(2)
        >>> best = synthesiser.solve(Goal.unitary(np.diag([1, 1, 1, 1j])), Budget(until="error<=1e-9,cx<=2"))
        >>> best.solved, best.scores["cx"]
        (True, 2)
    """

    def __init__(
        self,
        nbit: int,
        constraints: Constraints | None = None,
        *,
        evolution: Evolution | None = None,
        seed: int = 0,
        costs_for: CostsFor | None = None,
    ) -> None:
        source = find_problem("unitary", local=False)
        self._template = Problem(source, nbit, {"target": "identity"}, constraints, costs_for=costs_for)
        self._relaxed = relaxed_view(self._template)
        self._workspace = Workspace(self._template.nbit, self._template.max_gates)
        self._evolution = evolution or Evolution()
        self._seed = seed
        self._memo: OrderedDict[Hashable, Candidate] = OrderedDict()
        self.start(self._template.stated_goal, Budget()).step()  # loads the kernels

    def solve(self, target: Goal, budget: Budget) -> Candidate:
        """The best circuit that the budget finds. A target and budget that it has had lately are answered at once.

        Args:
            target: A unitary, a state or other cases, with no contexts and no cost function.
            budget: As for a search. A time is checked between generations, which take about 10 ms.
        """
        key = (budget, target.kind, *(_fingerprint(array) for array in _arrays_of(target)))
        if key in self._memo:
            self._memo.move_to_end(key)
            return self._memo[key]
        started_at = time.perf_counter()
        search = self.start(target, budget)
        deadline = started_at + allowed_seconds(budget, search.problem)
        while reason_to_stop(search, budget, deadline - time.perf_counter()) is None:
            search.step()
        self._memo[key] = search.best
        if len(self._memo) > _MEMO_SIZE:
            self._memo.popitem(last=False)
        return search.best

    def start(self, target: Goal, budget: Budget) -> Search:
        """A search for the target that is ready for its first generation."""
        template = self._template
        if target.nbit != template.stated_nbit:
            raise InputError(f"the target has {target.nbit} qubits, but the synthesiser has {template.stated_nbit}")
        if target.cost or any(context is not None for context in target.contexts):
            raise InputError("a synthesiser takes no goal with contexts or a cost function")
        if budget.forever:
            raise InputError("a synthesiser cannot search forever, since nothing would stop it")
        ancillas = template.constraints.ancillas
        problem = template.with_goal(target.with_ancillas(ancillas) if ancillas else target)
        search = Search(
            problem,
            self._evolution,
            bounds_of(budget, problem),
            self._seed,
            workers=1,
            views=views_of(problem, self._relaxed),
            workspace=self._workspace,
        )
        search.prepare()
        return search


def _arrays_of(goal: Goal) -> tuple[np.ndarray, ...]:
    return goal.inputs, goal.wanted, goal.specified, goal.groups


def _fingerprint(array: np.ndarray) -> Hashable:
    return array.shape, array.tobytes()
