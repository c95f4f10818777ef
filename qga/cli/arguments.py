"""The command line's options. This module stays light, because `--help` needs nothing else."""

import argparse
import re
import textwrap
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, NoReturn

from qga import __version__
from qga.genetic.evolution.settings import Budget, Constraints, Evolution
from qga.genetic.scoring.costs import DEFAULT_SECONDS
from qga.runs.request import AfterSearch, DeviceOptions
from qga.support.errors import InputError, did_you_mean

COMMANDS = {
    "eval": ("PROBLEM CIRCUIT", "score a circuit and list its results"),
    "verify": ("CIRCUIT|FILE.qasm", "verify a circuit on pulses"),
    "resume": ("DIR", "go on with a saved search"),
    "report": ("DIR", "write the HTML report of a run"),
    "calibrate": ("RUNCARD --out DIR", "run calibration protocols on the device"),
    "new": ("NAME", "write problems/NAME.py, ready to run"),
    "list": ("", "show problems, gates, devices and protocols"),
    "cache": ("[clear]", "list or clear the stored calibrations"),
}
_ABOUT = """Evolve a circuit that solves PROBLEM, then verify it on calibrated pulses.

PROBLEM is a bundled name (fourier, search, unitary TARGET, state TARGET, ...), \
a file in ./problems/ or a path to a .py file. For its options: qga PROBLEM --help"""


class _Formatter(argparse.HelpFormatter):
    """Keeps the lines of a text apart, and wraps each. The second column of a table goes under the first if it must."""

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        lines = text.split("\n")
        if any(line.startswith("  ") and len(line) > width for line in lines):
            lines = re.sub(r"(?<=\S)  +", "\n      ", text).split("\n")
        return "\n".join(textwrap.fill(line, width, initial_indent=indent, subsequent_indent=indent) for line in lines)


class Parser(argparse.ArgumentParser):
    """Reports mistakes in one line."""

    def __init__(self, usage: str, description: str, **settings: Any) -> None:
        super().__init__("qga", usage, description, allow_abbrev=False, formatter_class=_Formatter, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(message)

    def read(self, arguments: Sequence[str]) -> argparse.Namespace:
        """Parse the arguments in any order. An unknown flag is refused with the nearest known one."""
        flags = [flag for action in self._actions for flag in action.option_strings]
        for argument in arguments:
            flag = argument.partition("=")[0]
            if flag.startswith("--") and flag not in (*flags, "--"):
                hint = did_you_mean(flag, flags)
                raise InputError(f"unknown option {flag}{hint if hint.endswith('?') else '; see --help'}")
        return self.parse_intermixed_args(arguments)


def add_settings(parser: Any, settings: Any) -> None:
    """Add a flag for each field of a dataclass of settings, as its `option` describes it."""
    for field in fields(settings):
        flags = ["--" + field.name.replace("_", "-")]
        if field.metadata["short"]:
            flags.append("-" + field.metadata["short"])
        argument = dict(field.metadata["argument"])
        if field.default is False:
            argument["action"] = "store_true"
        elif isinstance(field.default, int | float):
            argument["default"] = field.default
            if field.default:
                argument["help"] += f" (default: {field.default:g})"
        parser.add_argument(*flags, **argument)


def add_nbit(parser: Any) -> None:
    """Add --nbit."""
    parser.add_argument("--nbit", "-b", "--bits", type=int, metavar="N", help="the number of qubits")


def add_json(parser: Any) -> None:
    """Add --json."""
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")


def add_workers(parser: Any) -> None:
    """Add --workers."""
    parser.add_argument("--workers", type=int, metavar="K", help="cores to use (default: all)")


def add_constraints(parser: Parser) -> None:
    """Add the flags that say what circuits are made of."""
    add_settings(parser.add_argument_group("circuits"), Constraints)


def add_run_options(parser: Parser) -> None:
    """Add what a new search and a resumed one share."""
    parser.add_argument("--scheduler", metavar="ADDRESS|local", help="run the islands on a Dask cluster")
    about = f"With none, a search stops once its solution stops improving, or after {DEFAULT_SECONDS:g} s."
    add_settings(parser.add_argument_group("budget", about), Budget)
    verification = parser.add_argument_group("verification")
    add_settings(verification, DeviceOptions)
    add_settings(verification, AfterSearch)
    parser.add_argument(
        "--inject", action="append", default=[], metavar="CIRCUIT", help="seed the search; may be repeated"
    )
    parser.add_argument("--menu", action="store_true", help="open the Ctrl-C menu when the search would end")
    parser.add_argument("--listing", action="store_true", help="also print the best circuit's results in full")
    parser.add_argument("--report", action="store_true", help="also write report.html into the run folder")
    add_json(parser)


def search_parser() -> Parser:
    """The parser of `qga PROBLEM`, whose help also lists the other commands."""
    commands = "\n".join(f"  qga {name} {usage}".ljust(35) + text for name, (usage, text) in COMMANDS.items())
    epilog = f"other commands:\n{commands}\n\nexit status: 0 solved or done, 1 unsolved, 2 bad input, 130 aborted"
    parser = Parser("qga PROBLEM [options]", _ABOUT, epilog=epilog)
    parser.add_argument("problem", metavar="PROBLEM", help=argparse.SUPPRESS)
    parser.add_argument("--version", action="version", version=f"qga {__version__}")
    add_nbit(parser)
    parser.add_argument("--seed", type=int, metavar="S", help="with --gen and --workers, fixes the result")
    add_workers(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="the run folder (default: a new one in qga-runs/)")
    add_constraints(parser)
    add_run_options(parser)
    add_settings(parser.add_argument_group("evolution"), Evolution)
    return parser
