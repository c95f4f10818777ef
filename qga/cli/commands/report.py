"""qga report"""

from pathlib import Path

from qga.cli.arguments import Parser
from qga.errors import InputError
from qga.runs.folder import CHECKPOINT, RESULT

_ACTIONS = "actions.json"


def main(arguments: list[str]) -> int:
    parser = Parser("qga report DIR [--refit]", "Write report.html into the folder of a search or a calibration.")
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder")
    parser.add_argument("--refit", action="store_true", help="fit the stored data again")
    options = parser.read(arguments)
    print(f"The report is {_write(options.folder, refit=options.refit)}")
    return 0


def _write(folder: Path, *, refit: bool) -> Path:
    try:
        names = {path.name for path in folder.iterdir()}
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; expected the folder of a search or a calibration") from None
    if _ACTIONS in names:
        from qga.protocols.report import write_report

        return write_report(folder, refit=refit)
    if RESULT not in names:
        if CHECKPOINT in names:
            raise InputError(f"{folder} holds no {RESULT} yet; finish the search with: qga resume {folder} --report")
        raise InputError(f"{folder} holds neither a search's {RESULT} nor a calibration's {_ACTIONS}")
    if refit:
        raise InputError(f"--refit is for calibrations, and {folder} holds a search")
    from qga.reports.search import write_search_report

    return write_search_report(folder)
