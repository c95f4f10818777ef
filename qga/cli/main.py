"""The entry point: it picks the command, and turns every ending into an exit status."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from qga.cli import streams
from qga.cli.arguments import COMMANDS, search_parser
from qga.cli.statuses import ABORTED, BAD_INPUT
from qga.support.errors import InputError, Note


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, by default this process's, and return the exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    # The workers use every core already; BLAS threads on top of them would only compete.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    with streams.outlets() as out, warnings.catch_warnings():
        warnings.simplefilter("always", Note)
        warnings.showwarning = streams.show_warning
        try:
            status = _dispatch(arguments)
            out.flush()
            if out.failure and not isinstance(out.failure, BrokenPipeError):
                raise InputError(f"cannot write to standard output: {out.failure.strerror}")
            return status
        except InputError as error:
            streams.say("; ".join([f"error: {error}", *getattr(error, "__notes__", ())]))
            return BAD_INPUT
        except MemoryError:
            streams.say("error: this machine has too little memory for the job")
            return BAD_INPUT
        except KeyboardInterrupt:
            streams.say("aborted")
            return ABORTED


def _dispatch(arguments: list[str]) -> int:
    if not arguments:
        raise InputError("name a problem or a command, as in: qga fourier --nbit 3 (see qga --help)")
    if arguments[0] in ("-h", "--help", "help", "--version"):
        search_parser().parse_args(["--help" if arguments[0] == "help" else arguments[0]])
    command = arguments.pop(0) if arguments[0] in COMMANDS else "search"
    # Commands load their own libraries, so each pays only for what it uses.
    return import_module(f"qga.cli.commands.{command}").main(arguments)
