"""Finding a protocol: bundled, in a user's file, or behind an entry point."""

from collections.abc import Sequence
from importlib import import_module, metadata
from pathlib import Path
from typing import TYPE_CHECKING

from qga.support.errors import InputError, blaming_user_code, did_you_mean, quoted
from qga.support.files import load_python

if TYPE_CHECKING:
    from qga.protocols.routine import Routine

ENTRY_POINTS = "qga.protocols"
# Each protocol's module, and a line about it.
_BUNDLED = {
    "rotation": ("rabi", "RX over a range of angles, with a cosine fit"),
    "qubit_spectroscopy": ("frequency", "a weak tone swept over the qubit; sets its frequency"),
    "rabi_amplitude": ("rabi", "a pulse of rising amplitude; sets the π amplitude"),
    "rabi_length": ("rabi", "a flat pulse of rising length; gives the Rabi rate"),
    "ramsey": ("frequency", "fringes of an idle superposition; sets the frequency"),
    "t1": ("coherence", "the decay of |1⟩"),
    "echo": ("coherence", "the decay of an echoed superposition; gives T2"),
    "drag": ("pulse_shape", "two sequences that agree only without phase error; sets DRAG"),
    "flipping": ("pulse_shape", "repeated π pulses; refines the amplitude"),
    "cz_chevron": ("cz", "|11⟩ against flux and time; sets the CZ's flux"),
    "conditional_phase": ("cz", "the CZ's phases against flux; sets its flux and virtual Z"),
    "randomized_benchmarking": ("benchmarking", "the error of a Clifford gate, and of an interleaved gate"),
    "two_qubit_benchmarking": ("benchmarking", "the same on a pair"),
}


def known_protocols() -> dict[str, str]:
    """A line about each protocol that has a name. It imports none of them."""
    installed = {point.name: f"from {point.value}" for point in metadata.entry_points(group=ENTRY_POINTS)}
    return installed | {name: about for name, (_, about) in _BUNDLED.items()}


def routines_in(path: Path) -> dict[str, "Routine"]:
    """Run a Python file, and return the routines among its globals by name."""
    from qga.protocols.routine import Routine

    routines = {name: value for name, value in vars(load_python(path)).items() if isinstance(value, Routine)}
    if not routines:
        raise InputError(f"{path} defines no Routine")
    return routines


def find_routine(name: str, folder: Path, files: Sequence[Path] = ()) -> tuple["Routine", str]:
    """A routine, and a name that finds it from any folder.

    Args:
        name: `FILE.py` or `FILE.py:name`. Any other name is looked for in `files`, then among the
            bundled protocols, then among the entry points.
        folder: Where the path of `FILE.py` counts from.
        files: A runcard's `protocols`. Of two that define a name, the later one wins.
    """
    stem, suffix, rest = name.rpartition(".py")
    if suffix and (not rest or rest.startswith(":")):
        return _from_file((folder / f"{stem}.py").absolute(), rest.removeprefix(":"))
    own = {}
    for path in files:
        for own_name, routine in routines_in(path).items():
            own[own_name] = (routine, f"{path.absolute()}:{own_name}")
    if name in own:
        return own[name]
    if name in _BUNDLED:
        module, _ = _BUNDLED[name]
        return getattr(import_module(f"qga.protocols.bundled.{module}"), name), name
    for point in metadata.entry_points(group=ENTRY_POINTS, name=name):
        return _from_entry_point(point), name
    raise InputError(f"unknown operation {quoted(name)}{did_you_mean(name, [*own, *known_protocols()])}")


def _from_file(path: Path, name: str) -> tuple["Routine", str]:
    """The name may be empty if the file has only one routine."""
    routines = routines_in(path)
    if not name and len(routines) == 1:
        (name,) = routines
    if name not in routines:
        raise InputError(f"name one routine of {path.name}, as FILE.py:name{did_you_mean(name, routines)}")
    return routines[name], f"{path}:{name}"


def _from_entry_point(point: metadata.EntryPoint) -> "Routine":
    from qga.protocols.routine import Routine

    with blaming_user_code(where=f"entry point {point.value}"):
        routine = point.load()
        if not isinstance(routine, Routine):
            raise InputError("it is not a Routine")
    return routine
