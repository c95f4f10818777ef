"""The forms in which islands see a problem.

Some problems are hard as they stand but easy in another form. Islands then take turns at both, and what they solve in
the other form is translated back.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from qga.circuit.circuit import Circuit
from qga.circuit.gate_types import SU2, Controls
from qga.genetic.evolution.kernels import layout
from qga.genetic.evolution.problem import Problem
from qga.genetic.scoring.kernels.layout import FLIP, NO_ANCHORS, Genes
from qga.genetic.scoring.scorer import Scorer
from qga.support.clock import off_the_clock
from qga.support.errors import InputError

_WEIGHTS = {"insert_best": 2.0, "delete_weakest": 2.0, "relocate": 0.2, "fade_out": 0.0, "anneal": 0.0}
# With free SU(2) gates and a cost that ignores them, only the entanglers' layout is searched.
_LAYOUT_WEIGHTS = {"insert_block": 3.0, "insert_best": 0.5, "insert_layer": 0.2, "fade_out": 1.5}
_LAYOUT_STRATEGY = {"slack": 2, "overshoot": 1, "padding": 0.7, "level_charge": 0.15}
_DEVICE_WEIGHTS = {"insert_block": 2.0, "insert_best": 1.0, "insert_layer": 0.5, "delete": 2.0, "move": 2.0}
_DEVICE_STRATEGY = {"slack": 6, "overshoot": 6, "padding": 0.15, "level_charge": 0.04, "merit_floor": 0.01}
_LEVEL_NS = 4.0
_DISCRETE_WEIGHTS = {"shake": 0.0, "relocate": 2.0, "anneal": 0.03}
# These look at the goal's amplitudes, which a goal that Python scores does not have.
_GUIDED = ("insert_best", "delete_weakest", "relocate")


@dataclass(frozen=True)
class View:
    scorer: Scorer
    minimize: str
    translate: Callable[[Scorer, Genes], Circuit | None] | None = None  # None for the problem as it stands

    @property
    def _is_layout_search(self) -> bool:
        return self.minimize == "cx" and self.scorer.table.free_rotation >= 0

    def weights(self) -> Mapping[str, float]:
        """How often each built-in operator is drawn. Those that cannot work here get 0."""
        table = self.scorer.table
        weights = dict.fromkeys(layout.OPERATORS, 1.0) | _WEIGHTS
        if self.scorer.costs:
            weights |= _DEVICE_WEIGHTS
        elif self._is_layout_search:
            weights |= _LAYOUT_WEIGHTS
            weights["fade_out"] *= FLIP in table.codes[: table.drawable]
        elif not table.has_angles:
            weights |= _DISCRETE_WEIGHTS
            weights["anneal"] *= self.scorer.record["anchor_phases"] != NO_ANCHORS
        return weights | dict.fromkeys(_GUIDED if self.scorer.goal.cost else (), 0.0)

    def strategy(self) -> dict[str, Any]:
        column = layout.SCORE_NAMES.index(self.minimize)
        if costs := self.scorer.costs:
            return (
                layout.STRATEGY
                | _DEVICE_STRATEGY
                | {"minimize": column, "level_error": _LEVEL_NS * costs.rates_per_ns.sum()}
            )
        return layout.STRATEGY | (_LAYOUT_STRATEGY if self._is_layout_search else {}) | {"minimize": column}


def views_of(problem: Problem) -> list[View]:
    """The problem as it stands comes first."""
    own = View(problem.scorer, problem.minimize)
    other = _relaxed(problem, own) or _undone(problem)
    return [own, other] if other else [own]


def _relaxed(problem: Problem, own: View) -> View | None:
    """Fixed one-qubit gates give no slope to follow, so free ones stand in for them until the layout is found."""
    single = [
        each
        for each in problem.gate_types
        if each.controls is Controls.NONE and all(kind.arity == 1 and not kind.is_oracle for kind in each.kinds)
    ]
    wider = [each for each in problem.gate_types if each not in single]
    if own.scorer.table.has_angles or not single or problem.goal.cost or problem.nbit == 1 or problem.tolerance > 1e-6:
        return None
    if not any(not kind.is_oracle for each in wider for kind in each.kinds):
        return None
    with off_the_clock():
        from qga.genetic.scoring.rounding import Words, round_to_words

    words = Words.of({kind: kind.name in ("T", "Ti") for each in single for kind in each.kinds})
    scorer = Scorer(problem.goal, (SU2, *wider), problem.scorer.table.pairs)
    return View(scorer, "cx", lambda own_scorer, genes: round_to_words(own_scorer, genes, words))


def _undone(problem: Problem) -> View | None:
    """A state is easier to take apart than to build."""
    table, goal = problem.scorer.table, problem.goal.undoing()
    if goal is None or problem.constraints.permute or problem.costs or any(kind.is_oracle for kind in table.kinds):
        return None

    def translate(scorer: Scorer, genes: Genes) -> Circuit | None:
        try:
            inverse = scorer.decode(genes).invert()
        except InputError:
            return None
        return inverse if all(map(table.allows, inverse)) else None

    return View(Scorer(goal, problem.gate_types, table.pairs), problem.minimize, translate)
