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
    installed = {point.name: f"from {point.value}" for point in metadata.entry_points(group=ENTRY_POINTS)}
    return installed | {name: about for name, (_, about) in _BUNDLED.items()}


def routines_in(path: Path) -> dict[str, "Routine"]:
    from qga.protocols.routine import Routine

    routines = {name: value for name, value in vars(load_python(path)).items() if isinstance(value, Routine)}
    if not routines:
        raise InputError(f"{path} defines no Routine")
    return routines


def find_routine(name: str, folder: Path, files: Sequence[Path] = ()) -> tuple["Routine", str]:
    """A routine, and a name that finds it from anywhere. `FILE.py` or `FILE.py:name` is relative to `folder`."""
    from qga.protocols.routine import Routine

    file, is_file, inner = name.rpartition(".py")
    if is_file and inner[:1] in ("", ":"):
        routines = routines_in(path := (folder / f"{file}.py").absolute())
        inner = inner[1:] or (next(iter(routines)) if len(routines) == 1 else "")
        if inner not in routines:
            raise InputError(f"name one routine of {path.name}, as FILE.py:name{did_you_mean(inner, routines)}")
        return routines[inner], f"{path}:{inner}"
    own = {
        inner: (routine, f"{path.absolute()}:{inner}") for path in files for inner, routine in routines_in(path).items()
    }
    if name in own:
        return own[name]
    if name in _BUNDLED:
        return getattr(import_module(f"qga.protocols.bundled.{_BUNDLED[name][0]}"), name), name
    for point in metadata.entry_points(group=ENTRY_POINTS, name=name):
        with blaming_user_code(where=f"entry point {point.value}"):
            if not isinstance(routine := point.load(), Routine):
                raise InputError("it is not a Routine")
        return routine, name
    raise InputError(f"unknown operation {quoted(name)}{did_you_mean(name, [*own, *known_protocols()])}")
