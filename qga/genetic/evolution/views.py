"""The forms in which islands see a problem.

Some problems are hard as they stand but easy in another form. Islands then alternate between the two, and what they
solve in the other form is translated back.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from qga.circuit.circuit import Circuit
from qga.circuit.gate_types import SU2, Controls, GateType
from qga.circuit.kinds import T_GATES
from qga.genetic.evolution.kernels import layout
from qga.genetic.evolution.problem import APPROXIMATE, Problem
from qga.genetic.scoring.kernels.layout import FLIP, NO_ANCHORS, Genes
from qga.genetic.scoring.scorer import Scorer
from qga.support.clock import off_the_clock
from qga.support.errors import InputError

# How often operators are drawn, beside 1 for all others, and how the search's constants differ from `layout.STRATEGY`.
_WEIGHTS = {"insert_best": 2.0, "delete_weakest": 2.0, "relocate": 0.2, "fade_out": 0.0, "anneal": 0.0}
# With free SU(2) gates and a cost that ignores them, only the entanglers' layout is searched.
_LAYOUT_WEIGHTS = {"insert_block": 3.0, "insert_best": 0.5, "insert_layer": 0.2, "fade_out": 1.5}
_LAYOUT_STRATEGY = {"slack": 2, "overshoot": 1, "padding": 0.7, "level_charge": 0.15}
_DEVICE_WEIGHTS = {"insert_block": 2.0, "insert_best": 1.0, "insert_layer": 0.5, "delete": 2.0, "move": 2.0}
_DEVICE_STRATEGY = {"slack": 6, "overshoot": 6, "padding": 0.15, "level_charge": 0.04, "merit_floor": 0.01}
_LEVEL_NS = 4.0  # on a device, circuits whose predicted errors differ by this much idling are in different niches
_DISCRETE_WEIGHTS = {"shake": 0.0, "relocate": 2.0, "anneal": 0.03}
# These look at the goal's amplitudes, which a goal that Python scores does not have.
_GUIDED = ("insert_best", "delete_weakest", "relocate")


@dataclass(frozen=True)
class View:
    """One form of a problem.

    Attributes:
        scorer: Holds the goal and the gates in this form.
        minimize: The name of the cost that islands lower here.
        translate: Makes a circuit of the problem itself from a solution here, if it can. None for the problem itself.
    """

    scorer: Scorer
    minimize: str
    translate: Callable[[Scorer, Genes], Circuit | None] | None = None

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
            if FLIP not in table.codes[: table.drawable]:
                weights["fade_out"] = 0.0
        elif not table.has_angles:
            weights |= _DISCRETE_WEIGHTS
            if self.scorer.record["anchor_phases"] == NO_ANCHORS:
                weights["anneal"] = 0.0
        if self.scorer.goal.cost:
            weights |= dict.fromkeys(_GUIDED, 0.0)
        return weights

    def strategy(self) -> dict[str, Any]:
        """The search's constants here, as fields of `layout.ISLAND`."""
        strategy: dict[str, Any] = layout.STRATEGY | {"minimize": layout.SCORE_NAMES.index(self.minimize)}
        device = self.scorer.costs
        if device:
            strategy |= _DEVICE_STRATEGY
            strategy["level_error"] = _LEVEL_NS * device.rates_per_ns.sum()
        elif self._is_layout_search:
            strategy |= _LAYOUT_STRATEGY
        return strategy


def views_of(problem: Problem, relaxed: View | None = None) -> list[View]:
    """The problem as it stands, then an easier form if there is one.

    Args:
        problem: The problem.
        relaxed: The `relaxed_view` of the same gates for another goal, whose tables then serve again.
    """
    own = View(problem.scorer, problem.cost.name)
    if relaxed:
        return [own, replace(relaxed, scorer=relaxed.scorer.fork(problem.goal))]
    easier = relaxed_view(problem) or _undone_view(problem)
    return [own, easier] if easier else [own]


def relaxed_view(problem: Problem) -> View | None:
    """Fixed one-qubit gates give no slope to follow, so free ones stand in for them until the layout is found."""
    table = problem.scorer.table
    if table.has_angles or problem.goal.cost or problem.nbit == 1 or problem.tolerance > APPROXIMATE:
        return None
    single = [each for each in problem.gate_types if _is_plain_one_qubit(each)]
    wider = [each for each in problem.gate_types if each not in single]
    if not single or all(kind.is_oracle for each in wider for kind in each.kinds):
        return None
    with off_the_clock():
        from qga.genetic.scoring.rounding import Words, round_to_words

    words = Words.of({kind: kind in T_GATES for each in single for kind in each.kinds})
    scorer = Scorer(problem.goal, (SU2, *wider), table.pairs)
    return View(scorer, "cx", lambda own_scorer, genes: round_to_words(own_scorer, genes, words))


def _is_plain_one_qubit(gate_type: GateType) -> bool:
    if gate_type.controls is not Controls.NONE:
        return False
    return all(kind.arity == 1 and not kind.is_oracle for kind in gate_type.kinds)


def _undone_view(problem: Problem) -> View | None:
    """A state is easier to take apart than to build."""
    table = problem.scorer.table
    goal = problem.goal.undoing()
    if goal is None or problem.permutes or problem.cost.device or any(kind.is_oracle for kind in table.kinds):
        return None

    def translate(scorer: Scorer, genes: Genes) -> Circuit | None:
        try:
            inverse = scorer.decode(genes).invert()
        except InputError:
            return None
        return inverse if all(map(table.allows, inverse)) else None

    return View(problem.scorer.fork(goal), problem.cost.name, translate)
