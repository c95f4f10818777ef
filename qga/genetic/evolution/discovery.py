"""Finding a problem by name or path, and loading its file."""

from __future__ import annotations

import ast
import hashlib
import inspect
import os
import types
import warnings
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from qga.genetic.evolution.candidate import Candidate
from qga.support.errors import InputError, Note, blaming_user_code, did_you_mean
from qga.support.files import load_python, read_text

ENTRY_POINTS = "qga.problems"
LOCAL_FOLDER = Path("problems")
# Named here because, in a checkout, a user's own problems lie in the same folder.
BUNDLED = ("fourier", "search", "simple", "unitary", "state", "bernstein_vazirani", "ground_state")


class UnknownProblemError(InputError):
    """No problem has this name."""


@dataclass(frozen=True)
class ProblemSource:
    """A problem class, and how another process can find it again."""

    name: str
    cls: type[Candidate]
    reference: str | None  # a name or an absolute path; None for a class that only this process has
    digest: str | None = None  # of a user's file
    where: str = ""  # the file and line of the class, for messages


def _bundled_files() -> dict[str, Path]:
    """A wheel carries the bundled problems inside the package; a checkout has them beside it."""
    package = Path(__file__).parents[2]
    folder = package / "problems" if (package / "problems").is_dir() else package.parent / "problems"
    return {name: folder.resolve() / f"{name}.py" for name in BUNDLED}


def _local_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(LOCAL_FOLDER.glob("[!_.]*.py"))}


def known_problems() -> dict[str, str]:
    """Each name that finds a problem, with a line about it. No problem's code is run."""
    described = {point.name: f"from {point.value}" for point in metadata.entry_points(group=ENTRY_POINTS)}
    for name, path in (_bundled_files() | _local_files()).items():
        try:
            tree = ast.parse(read_text(path))
            classes = [node for node in tree.body if isinstance(node, ast.ClassDef)]
            texts = [ast.get_docstring(node) for node in classes] + [ast.get_docstring(tree)]
            described[name] = next((text for text in texts if text), "").split("\n")[0]
        except (InputError, SyntaxError):
            described[name] = f"{path} cannot be read"
    return dict(sorted(described.items()))


def find_problem(problem: str | os.PathLike[str] | type[Candidate], *, local: bool = True) -> ProblemSource:
    """A class, a path to a `.py` file, or a name: in ./problems/, else bundled, else an entry point.

    `FILE:Class` picks one of several classes in a file. Where the name is qga's own choice and not the user's,
    `local=False` leaves ./problems/ out.
    """
    if inspect.isclass(problem) and issubclass(problem, Candidate):
        return ProblemSource(problem.__name__.lower(), problem, None)
    if not isinstance(problem, str | os.PathLike):
        raise InputError(f"a problem is a Candidate class, a name or a path; got {problem!r:.60}")
    text = os.fsdecode(problem)
    name, colon, class_name = text.rpartition(":")
    if not (colon and class_name.isidentifier()):
        name = text
        class_name = ""
    if name.endswith(".py") or Path(name).name != name:
        return _load(Path(name), class_name)
    files = _bundled_files() | _local_files() if local else _bundled_files()
    if name in files:
        path = files[name]
        _note_shadowing(name, path)
        return _load(path, class_name)
    for point in metadata.entry_points(group=ENTRY_POINTS, name=name):
        with blaming_user_code(where=f"entry point {point.value}"):
            loaded = point.load()
            return ProblemSource(
                name, _only_class(loaded, class_name) if inspect.ismodule(loaded) else find_problem(loaded).cls, text
            )
    raise UnknownProblemError(f"unknown problem {name!r}{did_you_mean(name, known_problems())}")


def _note_shadowing(name: str, path: Path) -> None:
    bundled = _bundled_files().get(name)
    if bundled and read_text(path) != read_text(bundled):
        message = f"{path} takes the place of the bundled problem {name!r}; rename the file to get that one"
        warnings.warn(message, Note, stacklevel=4)


def _load(path: Path, class_name: str) -> ProblemSource:
    resolved = path.resolve()
    is_bundled = resolved in _bundled_files().values()
    module = load_python(path, f"qga.problems.{path.stem}" if is_bundled else None)
    with blaming_user_code(where=str(path)):
        cls = _only_class(module, class_name)
    tree = ast.parse(module.__source__)
    digest = hashlib.sha256(module.__source__.encode()).hexdigest()
    lines = {node.name: f", line {node.lineno}" for node in tree.body if isinstance(node, ast.ClassDef)}
    suffix = f":{class_name}" if class_name else ""
    if is_bundled:
        return ProblemSource(path.stem, cls, path.stem + suffix)
    return ProblemSource(path.stem, cls, f"{resolved}{suffix}", digest, f"{path}{lines.get(cls.__name__, '')}")


def _only_class(module: types.ModuleType, class_name: str) -> type[Candidate]:
    classes = {
        name: value
        for name, value in vars(module).items()
        if inspect.isclass(value) and issubclass(value, Candidate) and value.__module__ == module.__name__
    }
    if class_name and class_name not in classes:
        raise InputError(f"no Candidate class is called {class_name!r}{did_you_mean(class_name, classes)}")
    leaves = [cls for cls in set(classes.values()) if not set(cls.__subclasses__()) & set(classes.values())]
    if not class_name and len(leaves) != 1:
        several = f"several problems ({', '.join(classes)}); choose one as FILE:Class"
        raise InputError(f"it defines {several if leaves else 'no subclass of qga.Candidate'}")
    return classes[class_name] if class_name else leaves[0]
