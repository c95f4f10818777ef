"""From command-line arguments to a problem, with the options that it declares for itself."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any

from qga.cli.arguments import COMMANDS, Parser, constraints_from
from qga.cli.streams import say
from qga.genetic.evolution.discovery import ProblemSource, UnknownProblemError, find_problem, known_problems
from qga.genetic.evolution.options import Option, options_of
from qga.genetic.evolution.problem import Problem
from qga.runs.engines import costs_on
from qga.support.errors import InputError, blaming_user_code, did_you_mean

_PREFIX = "problem:"


def read_problem(
    parser: Parser, arguments: Sequence[str], add_last: Callable[[], object] = lambda: None
) -> tuple[Problem, argparse.Namespace]:
    """Parse arguments that name a problem. `add_last` adds the positionals that follow the problem's own."""
    leads = bool(arguments) and not arguments[0].startswith("-")
    name = arguments[0] if leads else parser.parse_known_args(arguments)[0].problem
    try:
        source = find_problem(name)
    except UnknownProblemError:
        raise InputError(f"unknown problem {name!r}{did_you_mean(name, [*known_problems(), *COMMANDS])}") from None
    _declare_options(parser, source)
    add_last()
    options = parser.read(arguments)
    own = {key.removeprefix(_PREFIX): value for key, value in vars(options).items() if key.startswith(_PREFIX)}
    costs = costs_on(vars(options), say) if hasattr(options, "device") else None
    return Problem(
        source, options.nbit, own, constraints_from(options), getattr(options, "until", None), costs
    ), options


def _declare_options(parser: Parser, source: ProblemSource) -> None:
    group = parser.add_argument_group(source.name, (source.cls.__doc__ or "").strip().split("\n")[0].replace("%", "%%"))
    with blaming_user_code(where=source.where):
        for option in list(options_of(source.cls.goal).values())[1:] if hasattr(source.cls, "goal") else ():
            try:
                _declare(group, option)
            except argparse.ArgumentError:
                raise InputError(f"the option {option.name!r} collides with one of qga's own; rename it") from None


def _declare(group: Any, option: Option) -> None:
    flag, text = "--" + option.name.replace("_", "-"), option.help.replace("%", "%%")
    valued: dict[str, Any] = {
        "type": option.type,
        "choices": option.choices,
        "metavar": None if option.choices else option.name.upper(),
    }
    if option.positional:
        group.add_argument(_PREFIX + option.name, help=text, **valued)
        return
    if option.type is bool:
        valued = {"action": argparse.BooleanOptionalAction if option.default else "store_true"}
    elif option.default is not None:
        text += f" (default: {option.default})".replace("%", "%%")
    dest = _PREFIX + option.name
    group.add_argument(flag, dest=dest, default=argparse.SUPPRESS, required=option.required, help=text, **valued)
