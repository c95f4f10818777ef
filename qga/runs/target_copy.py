"""A checkpoint's copy of a target that came from a file, which may have moved or been a pipe."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qga.genetic.evolution.options import options_from_json, options_to_json
from qga.genetic.evolution.problem import Problem
from qga.runs.request import SearchRequest
from qga.support.errors import Note

_MOST_ENTRIES = 1 << 14  # about 1 MB in each checkpoint


def target_copy(problem: Problem) -> dict[str, Any] | None:
    """Options for `unitary` or `state` that hold the target itself. None if the run needs none, or it is too large."""
    goal = problem.stated_goal
    is_file = isinstance(problem.options.get("target"), str | os.PathLike)
    if problem.source.reference not in ("unitary", "state") or not is_file or goal.inputs.size > _MOST_ENTRIES:
        return None
    if problem.source.reference == "state":
        return options_to_json({"target": goal.wanted[0]})
    is_specified = goal.specified.T @ goal.inputs.real > 0
    return options_to_json({"target": np.ma.array(goal.wanted.T @ goal.inputs, mask=~is_specified)})


def with_target_found(request: SearchRequest, copy: Mapping[str, Any] | None) -> SearchRequest:
    """A stored request, with the checkpoint's copy for its options if they name a file that is gone."""
    path = (request.options or {}).get("target")
    if not (copy and isinstance(path, str | os.PathLike)):
        return request
    if not os.path.isabs(path) or os.path.isfile(path):  # noqa: PTH113, PTH117  (these never raise)
        return request
    warnings.warn(f"{path} is gone, so the run goes on with its own copy of the target's numbers", Note, stacklevel=1)
    return replace(request, options=options_from_json(copy))
