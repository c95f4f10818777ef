"""Reading users' text files, and writing ours so that a crash leaves the old one whole."""

import codecs
import hashlib
import json
import linecache
import os
import re
import reprlib
import secrets
import select
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any, BinaryIO

from qga.support.errors import InputError, blaming_user_code, quoted

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = {
    **dict.fromkeys("−–", "-"),
    **dict.fromkeys("×·", "*"),
    **dict.fromkeys("“”", '"'),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("\u00a0\u2009\u202f", " "),  # no-break and thin spaces
    **dict.fromkeys("\u200b\ufeff", ""),  # spaces of no width
}
_CHUNK_BYTES = 1 << 20
_WRITER_WAIT_S = 1.0  # for something to open a pipe's other end


def read_text(path: Path, *, max_bytes: int = 64 << 20) -> str:
    """The text of a file in UTF-8, or in UTF-16 or UTF-32 with a byte-order mark, with plain newlines."""
    return decoded(read_bytes(path, max_bytes=max_bytes), path)


def read_bytes(path: Path, *, max_bytes: int) -> bytes:
    """All of a file or a pipe. A file that is too large is refused unread."""
    too_large = InputError(f"{path}: larger than the limit of {max_bytes / (1 << 20):g} MB")
    try:
        status = path.stat()
        if status.st_size > max_bytes and stat.S_ISREG(status.st_mode):
            raise too_large
        is_pipe = stat.S_ISFIFO(status.st_mode)
        with _open_pipe(path) if is_pipe else path.open("rb") as file:
            if not (is_pipe or stat.S_ISREG(status.st_mode) or file.isatty()):
                raise InputError(f"{path}: is a device, not a file")
            chunks = []
            size = 0
            while chunk := file.read(max(status.st_size - size, _CHUNK_BYTES)):
                chunks.append(chunk)
                size += len(chunk)
                if size > max_bytes:
                    raise too_large
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except InputError:  # which is a ValueError too
        raise
    except ValueError:
        raise InputError(f"{path}: no file can have this name") from None
    if is_pipe and not chunks:
        raise InputError(f"{path}: is a pipe that nothing writes to")
    return b"".join(chunks)


def _open_pipe(path: Path) -> BinaryIO:
    """A plain `open` would wait for a writer forever. A writer that is there may take its time."""
    if sys.platform == "win32":
        return path.open("rb")
    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    select.select([descriptor], [], [], _WRITER_WAIT_S)
    os.set_blocking(descriptor, True)
    return os.fdopen(descriptor, "rb")


def decoded(data: bytes, path: Path) -> str:
    """What `read_text` makes of the bytes of `path`."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"{path}: line {line} is not {encoding.upper()} text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: holds NUL bytes, so it is not UTF-8 text; save the file as UTF-8")
    text = text.lstrip("\ufeff")
    text = text.removesuffix("\x1a")  # Windows' `copy` ends a text file with Ctrl-Z
    return text.replace("\r\n", "\n").replace("\r", "\n")


def without_typography(text: str) -> str:
    """Undo what word processors and web pages put in place of plain signs, quotes and spaces."""
    if not text.isascii():
        with suppress(UnicodeError):  # in an ASCII locale, an argument's UTF-8 arrives undecoded
            text = text.encode(errors="surrogateescape").decode()
    for fancy, plain in _TYPOGRAPHY.items():
        text = text.replace(fancy, plain)
    return text


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step. On an OSError, such as a full disk, what was there is untouched."""
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with scratch.open("xb") as file:
            file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def explaining_write_errors(path: Path) -> Iterator[None]:
    """Turn an OSError of the block into an InputError that names `path`."""
    try:
        yield
    except OSError as error:
        cause = "a file is in the way" if isinstance(error, FileExistsError | NotADirectoryError) else error.strerror
        raise InputError(f"cannot write {path}: {cause}") from None


def require_writable(path: Path) -> None:
    """Refuse, before any slow work, a file or a folder that could not be made."""
    nearest = next(each for each in [*path.absolute().parents, path] if os.path.lexists(each))
    if not os.access(path if os.path.isdir(path) else nearest, os.W_OK):  # noqa: PTH112  (it never raises)
        raise InputError(f"cannot write {path}: its folder is read-only")


def write_file(path: Path, content: str | bytes) -> None:
    """`write_atomically`, for a path that a user chose."""
    with explaining_write_errors(path):
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        write_atomically(path, content)


def read_json(
    path: Path, format_name: str, *, max_bytes: int = 64 << 20, max_containers: int = 3_000_000
) -> dict[str, Any]:
    """Read a document that qga stored.

    Args:
        path: The file.
        format_name: The newest `format` to take, such as `qga-result/1`. Earlier versions pass too.
        max_bytes: The largest file to take.
        max_containers: The most arrays and objects to take. Brackets within text count too.

    Raises:
        InputError: If the file is missing, too large, damaged, or of another or a newer format.
    """
    text = read_text(path, max_bytes=max_bytes)
    # An empty array takes thirty times more memory than its text.
    containers = text.count("[") + text.count("{")
    if containers > max_containers:
        raise InputError(f"{path}: has {containers:,} arrays and objects; the limit is {max_containers:,}")
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        rest = quoted(text[error.pos : error.pos + 20]) if error.pos < len(text) else "its end"
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{path} is damaged: not JSON at {place}, at {rest}") from None
    except ValueError:
        raise InputError(f"{path} is damaged: it holds an integer with too many digits") from None
    except RecursionError:
        raise InputError(f"{path} is damaged: its JSON is nested too deeply") from None
    found = document.get("format") if isinstance(document, dict) else None
    family = format_name.partition("/")[0]
    if not (isinstance(found, str) and found.startswith(f"{family}/")):
        raise InputError(f"{path} is not a {family} file: its format is {found!r:.60}")
    try:
        check_format(found, format_name)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return document


def check_format(found: Any, newest: str) -> None:
    """Refuse anything but `newest`, such as `qga-device/1`, or an earlier version of it."""
    family, _, version = newest.partition("/")
    match = re.fullmatch(rf"{family}/([1-9][0-9]{{0,8}})", found) if isinstance(found, str) else None
    if not match:
        raise InputError(f"format: expected {newest!r}, got {reprlib.repr(found)}")
    if int(match[1]) > int(version):
        raise InputError(f"format {found} is from a newer qga; this one reads up to {newest}")


def load_python(path: Path, name: str | None = None) -> ModuleType:
    """Run a user's Python file as a module. Its `__source__` is the text that ran.

    Args:
        path: The file.
        name: The module's name. Without one, it is named after its text, and may import the
            modules beside it.

    Raises:
        InputError: If the file cannot be read, or raises. The message gives the line.
    """
    text = read_text(path)
    resolved = path.resolve()
    digest = hashlib.sha256(text.encode()).hexdigest()
    module = ModuleType(name or f"qga_user_{digest[:12]}")
    if name is None:
        _offer_neighbours(resolved.parent)
    module.__file__ = str(resolved)
    module.__dict__["__source__"] = text
    sys.modules[module.__name__] = module
    # So that tracebacks and `inspect` show the text that ran, whatever becomes of the file.
    linecache.cache[module.__file__] = (len(text), None, text.splitlines(keepends=True), module.__file__)
    with blaming_user_code(where=str(path)):
        exec(compile(text, module.__file__, "exec", dont_inherit=True), module.__dict__)
    return module


_offered_folders: list[str] = []  # those that this module has put on sys.path, the latest first


def _offer_neighbours(folder: Path) -> None:
    """Let a user's file import the modules beside it, and not their namesakes from earlier files."""
    earlier = [each for each in _offered_folders if each != str(folder)]
    if earlier:
        _forget_namesakes(folder, earlier)
    if str(folder) in sys.path and str(folder) not in _offered_folders:
        return
    _offered_folders[:] = [str(folder), *(each for each in earlier if each in sys.path)]
    others = [each for each in sys.path if each not in _offered_folders]
    # These folders come last, so that they shadow no library.
    sys.path[:] = [*others, *_offered_folders]


def _forget_namesakes(folder: Path, earlier: list[str]) -> None:
    """Unload the modules from the `earlier` folders for which `folder` has its own."""
    for name, module in list(sys.modules.items()):
        package = name.partition(".")[0]
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        earlier_places = tuple(str(Path(each, package)) for each in earlier)
        if not isinstance(file, str) or not file.startswith(earlier_places):
            continue
        if (folder / f"{package}.py").is_file() or (folder / package).is_dir():
            del sys.modules[name]
