"""Starting Python in a child process, so that it imports what this process does."""

import os
import sys
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path

# -P keeps the working folder, or the folder of a script, off the front of the import path.
PYTHON = (sys.executable, "-P")
_PACKAGE = Path(__file__).absolute().parents[1]


def child_environment(*, imports_qga: bool = True) -> dict[str, str]:
    """This process's environment variables, with its import path as `PYTHONPATH`.

    The user's own folders go last, so that a file such as `sympy.py` cannot stand in for a library.

    Args:
        imports_qga: Whether the child imports qga. If it would find another copy, the folder of this one goes first.
    """
    folders = []
    for entry in sys.path:
        with suppress(FileNotFoundError):  # it is relative, and the working folder has been removed
            folders.append(Path(entry).absolute())
    last = _users_folders()
    folders.sort(key=lambda folder: folder.resolve() in last)
    path = [str(folder) for folder in folders]
    if imports_qga and not _leads_to_this_copy(path):
        path.insert(0, str(_PACKAGE.parent))
    return os.environ | {"PYTHONPATH": os.pathsep.join(path)}


def _leads_to_this_copy(path: list[str]) -> bool:
    found = PathFinder.find_spec("qga", path)
    return found is not None and found.origin == str(_PACKAGE / "__init__.py")


def _users_folders() -> set[Path]:
    """The working folder, and that of the running script."""
    folders = set()
    with suppress(FileNotFoundError):
        folders.add(Path.cwd().resolve())
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    if script:
        with suppress(FileNotFoundError):
            folders.add(Path(script).resolve().parent)
    return folders
