"""From command-line arguments to a request, with the options that its problem declares for itself."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any

from qga.cli.arguments import COMMANDS, Parser
from qga.genetic.evolution.discovery import ProblemSource, UnknownProblemError, find_problem, known_problems
from qga.genetic.evolution.options import Option, options_of
from qga.runs.request import SearchRequest
from qga.support.errors import InputError, blaming_user_code, did_you_mean

_PREFIX = "problem:"  # keeps a problem's own options apart from qga's in the namespace


def read_request(
    parser: Parser, arguments: Sequence[str], add_last: Callable[[], object] = lambda: None
) -> tuple[SearchRequest, argparse.Namespace]:
    """Parse arguments that name a problem. `add_last` adds the positionals that follow the problem's own."""
    starts_with_name = bool(arguments) and not arguments[0].startswith("-")
    name = arguments[0] if starts_with_name else parser.parse_known_args(arguments)[0].problem
    try:
        source = find_problem(name)
    except UnknownProblemError:
        raise InputError(f"unknown problem {name!r}{did_you_mean(name, [*known_problems(), *COMMANDS])}") from None
    _declare_options(parser, source)
    add_last()
    flags = parser.read(arguments)
    own = {key.removeprefix(_PREFIX): value for key, value in vars(flags).items() if key.startswith(_PREFIX)}
    return SearchRequest.from_keywords(source, vars(flags) | {"options": own}), flags


def _declare_options(parser: Parser, source: ProblemSource) -> None:
    summary = (source.cls.__doc__ or "").strip().split("\n")[0]
    group = parser.add_argument_group(source.name, _for_argparse(summary))
    if not hasattr(source.cls, "goal"):  # which is refused later, in better words
        return
    with blaming_user_code(where=source.where):
        options = options_of(source.cls.goal)
        del options["nbit"]
        for option in options.values():
            try:
                _declare(group, option)
            except argparse.ArgumentError:
                raise InputError(f"the option {option.name!r} collides with one of qga's own; rename it") from None


def _declare(group: Any, option: Option) -> None:
    name = _PREFIX + option.name
    text = option.help
    value: dict[str, Any] = {
        "type": option.type,
        "choices": option.choices,
        "metavar": None if option.choices else option.name.upper(),
    }
    if option.positional:
        group.add_argument(name, help=_for_argparse(text), **value)
        return
    if option.type is bool:
        value = {"action": argparse.BooleanOptionalAction if option.default else "store_true"}
    elif option.default is not None:
        text += f" (default: {option.default})"
    flag = "--" + option.name.replace("_", "-")
    group.add_argument(
        flag, dest=name, default=argparse.SUPPRESS, required=option.required, help=_for_argparse(text), **value
    )


def _for_argparse(text: str) -> str:
    """It would read a % as the start of a format."""
    return text.replace("%", "%%")
