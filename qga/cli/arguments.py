"""The command line's options. This module stays light, because `--help` needs nothing else."""

import argparse
import re
import textwrap
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, NoReturn

from qga import __version__
from qga.genetic.evolution.settings import Budget, Constraints, Evolution, PulseSettings
from qga.genetic.scoring.costs import DEFAULT_SECONDS, MINIMIZABLE
from qga.support.errors import InputError, did_you_mean

COMMANDS = {
    "eval": ("PROBLEM CIRCUIT", "score a circuit and list its results"),
    "verify": ("CIRCUIT|FILE.qasm", "prove a circuit on pulses"),
    "resume": ("DIR", "go on with a saved search"),
    "report": ("DIR", "write the HTML report of a run"),
    "calibrate": ("RUNCARD --out DIR", "run calibration protocols on the device"),
    "new": ("NAME", "write problems/NAME.py, ready to run"),
    "list": ("", "show problems, gates, devices and protocols"),
    "cache": ("[clear]", "list or clear the stored calibrations"),
}
_ABOUT = """Evolve a circuit that solves PROBLEM, then prove it on calibrated pulses.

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
        flags = [flag for action in self._actions for flag in action.option_strings]
        for argument in arguments:
            if argument.startswith("--") and (flag := argument.split("=")[0]) not in (*flags, "--"):
                hint = did_you_mean(flag, flags)
                raise InputError(f"unknown option {flag}{hint if hint.endswith('?') else '; see --help'}")
        return self.parse_intermixed_args(arguments)


def add_nbit(parser: Any) -> None:
    parser.add_argument("--nbit", "-b", "--bits", type=int, metavar="N", help="the number of qubits")


def add_json(parser: Any) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")


def add_constraints(parser: Parser) -> None:
    group = parser.add_argument_group("circuits")
    group.add_argument("--gates", metavar="SET", help="cx+u3, clifford+t, or a list such as rz,sx,cz")
    group.add_argument("--coupling", metavar="PAIRS", help="all, line, ring, star, or pairs such as 1-2,2-3")
    group.add_argument("--minimize", choices=MINIMIZABLE, help="the cost to lower")
    group.add_argument("--tolerance", type=float, metavar="ERROR", help="the error that counts as solved")
    group.add_argument("--ancillas", type=int, default=0, metavar="N", help="add qubits that start and end in 0")
    group.add_argument("--permute", action="store_true", help="let the outputs end in any order")


def add_budget(parser: Parser) -> None:
    about = f"With none, a search stops once its solution stops improving, or after {DEFAULT_SECONDS:g} s."
    group = parser.add_argument_group("budget", about)
    group.add_argument("--time", type=float, metavar="SECONDS", help="search this long")
    group.add_argument("--gen", "-g", type=int, metavar="G", help="search up to this generation")
    group.add_argument("--until", metavar="BOUNDS", help='stop once a circuit meets these: "error<=1e-9,gates<=10"')
    group.add_argument("--forever", action="store_true", help="never stop by itself")


def add_device(group: Any) -> None:
    group.add_argument("--device", metavar="NAME|FILE", help="a preset or a device file (default: line)")
    group.add_argument("--calibration", metavar="FILE", help="gate parameters from qga calibrate, or its folder")
    group.add_argument("--noise", choices=("realistic", "none"), help="decoherence (default: realistic)")
    group.add_argument("--solver", choices=("native", "mesolve"), help="mesolve is QuTiP's, and far slower")
    group.add_argument("--no-drag", action="store_true", help="play plain Gaussians")


def add_run_options(parser: Parser) -> None:
    """What a new search and a resumed one share."""
    parser.add_argument("--scheduler", metavar="ADDRESS|local", help="run the islands on a Dask cluster")
    add_budget(parser)
    group = parser.add_argument_group("verification")
    add_device(group)
    group.add_argument("--evolve-pulses", action="store_true", help="also search the best circuit's pulses")
    group.add_argument(
        "--pulse-time", type=float, metavar="SECONDS", help=f"for that (default: {PulseSettings().seconds:g})"
    )
    group.add_argument("--drift-amplitude", type=float, metavar="FRACTION", help="make them robust to this drift")
    group.add_argument("--drift-mhz", type=float, metavar="MHZ", help="and to this one of the qubits' frequencies")
    group.add_argument("--no-verify", action="store_true", default=None, help="stop after the search")
    parser.add_argument(
        "--inject", action="append", default=[], metavar="CIRCUIT", help="seed the search; may be repeated"
    )
    parser.add_argument("--menu", action="store_true", help="open the Ctrl-C menu when the search would end")
    parser.add_argument("--listing", action="store_true", help="also print the best circuit's results in full")
    parser.add_argument("--report", action="store_true", help="also write report.html into the run folder")
    add_json(parser)


def search_parser() -> Parser:
    commands = "\n".join(f"  qga {name} {usage}".ljust(35) + text for name, (usage, text) in COMMANDS.items())
    epilog = f"other commands:\n{commands}\n\nexit status: 0 solved or done, 1 unsolved, 2 bad input, 130 aborted"
    parser = Parser("qga PROBLEM [options]", _ABOUT, epilog=epilog)
    parser.add_argument("problem", metavar="PROBLEM", help=argparse.SUPPRESS)
    parser.add_argument("--version", action="version", version=f"qga {__version__}")
    add_nbit(parser)
    parser.add_argument("--seed", type=int, metavar="S", help="with --gen and --workers, fixes the result")
    parser.add_argument("--workers", type=int, metavar="K", help="cores to use (default: all)")
    parser.add_argument("--out", type=Path, metavar="DIR", help="the run folder (default: a new one in qga-runs/)")
    add_constraints(parser)
    add_run_options(parser)
    group, defaults = parser.add_argument_group("evolution"), Evolution()
    for flag, short, kind, text in (
        ("pop", "p", int, "children in a generation (default: about 10 ms of them)"),
        ("archive", "a", int, "the most circuits on the front"),
        ("ini", "i", float, "mean length of the first circuits"),
        ("press", "s", float, "selection pressure; 0 is none"),
        ("emc", "m", float, "mean number of mutations in a child"),
        ("slice", "l", float, "mean length of a mutated slice"),
    ):
        default = getattr(defaults, flag)
        text += "" if default is None else f" (default: {default:g})"
        group.add_argument(f"--{flag}", f"-{short}", type=kind, default=default, metavar="N", help=text)
    group.add_argument("--disable", action="append", default=[], metavar="OPERATOR", help="switch an operator off")
    return parser


def budget_from(options: argparse.Namespace) -> Budget:
    return Budget(time=options.time, gen=options.gen, until=options.until, forever=options.forever)


def constraints_from(options: argparse.Namespace) -> Constraints:
    return Constraints(**{each.name: getattr(options, each.name) for each in fields(Constraints)})


def evolution_from(options: argparse.Namespace) -> Evolution:
    numbers = {name: getattr(options, name) for name in ("pop", "archive", "ini", "press", "emc", "slice")}
    return Evolution(**numbers, disable=tuple(name for names in options.disable for name in names.split(",")))
