"""How finely errors are known, and what follows for a limit on them."""

import math
import warnings

from qga.genetic.scoring.goal import Goal
from qga.support.errors import Note

ERROR_DECIMALS = 15
EXACT = 1e-9  # all errors up to this count as equal
# Some tens of roundings in double precision, on a number of size 1.
_RELATIVE_RESOLUTION = 1e-14


def resolution_of(goal: Goal) -> float:
    """The least limit that an error of this goal can be shown to meet."""
    if goal.lowest is None:
        return -math.inf  # its error is the cost itself, which may have any sign
    return _RELATIVE_RESOLUTION * max(1.0, abs(goal.lowest))


def searchable(limit: float, goal: Goal) -> float:
    """The limit that a search aims for, since below the resolution it would only chase noise."""
    return max(limit, resolution_of(goal))


def note_unresolved(what: str, limit: float, goal: Goal, consequence: str) -> None:
    """Remark on a limit that is finer than the resolution. `what` names it, and `consequence` ends the sentence."""
    resolution = resolution_of(goal)
    if limit < resolution:
        cause = f"{what} is {limit:g}, but double precision cannot resolve this error below {resolution:g}"
        warnings.warn(f"{cause}; the search aims for that, and {consequence}", Note, stacklevel=2)
