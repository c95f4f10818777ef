"""qga new: write a small problem to start from."""

import keyword
import re

from qga.cli.arguments import COMMANDS, Parser
from qga.genetic.evolution.discovery import BUNDLED, LOCAL_FOLDER
from qga.support.errors import InputError
from qga.support.files import explaining_write_errors, write_file

_TEMPLATE_IMPORTS = ("CNOT", "RY", "Candidate", "Goal")
_TEMPLATE = '''\
import numpy as np

from qga import CNOT, RY, Candidate, Goal


class {class_name}(Candidate):
    """Prepare the W state: an equal share of every basis state with a single 1."""

    gates = (RY, CNOT)  # `qga list` shows the others
    fitness = ("error", "depth")  # each gate type's count is added

    @classmethod
    def goal(cls, nbit: int) -> Goal:
        amplitudes = np.zeros(2**nbit)
        amplitudes[[1 << qubit for qubit in range(nbit)]] = 1
        return Goal.state(amplitudes)  # or Goal.unitary, cases, outcome, family, minimize
'''


def main(arguments: list[str]) -> int:
    """Run the command, and return its exit status."""
    parser = Parser("qga new NAME", "Write problems/NAME.py: a small problem that solves as it stands, to edit.")
    parser.add_argument("name", metavar="NAME")
    name = parser.read(arguments).name.removesuffix(".py")
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", name):
        raise InputError(f"{name!r} cannot name a problem; use letters, digits, - and _, starting with a letter")
    if name in (*BUNDLED, *COMMANDS, "help"):
        raise InputError(f"{name!r} is already one of qga's problems or commands; choose another name")
    path = LOCAL_FOLDER / f"{name}.py"
    if path.exists():
        raise InputError(f"{path} exists already; run it with: qga {name}")
    with explaining_write_errors(path):
        LOCAL_FOLDER.mkdir(exist_ok=True)
    write_file(path, _TEMPLATE.format(class_name=_class_name(name)))
    print(f"Wrote {path}. Run it with: python -m qga {name}")
    return 0


def _class_name(problem: str) -> str:
    name = "".join(word[:1].upper() + word[1:] for word in re.split("[-_]", problem))
    if keyword.iskeyword(name) or name in _TEMPLATE_IMPORTS:
        return f"{name}Problem"
    return name
