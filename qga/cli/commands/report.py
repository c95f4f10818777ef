"""qga report: write the report of a search or a calibration from its folder."""

from pathlib import Path

from qga.cli.arguments import Parser
from qga.cli.streams import say
from qga.runs.folder import CHECKPOINT, RESULT
from qga.support.errors import InputError

_ACTIONS = "actions.json"  # as in qga.protocols.records, which a search's report should not wait for


def main(arguments: list[str]) -> int:
    """Run the command, and return its exit status."""
    usage = "qga report DIR [--refit] [--strict]"
    parser = Parser(usage, "Write report.html into the folder of a search or a calibration.")
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder")
    parser.add_argument("--refit", action="store_true", help="fit the stored data again")
    parser.add_argument("--strict", action="store_true", help="exit with status 1 unless every action succeeded")
    options = parser.read(arguments)
    if _holds_calibration(options.folder):
        return _report_calibration(options.folder, refit=options.refit, strict=options.strict)
    if options.refit or options.strict:
        flag = "--refit" if options.refit else "--strict"
        raise InputError(f"{flag} is for calibrations, and {options.folder} holds a search")
    from qga.reports.search import write_search_report

    print(f"The report is {write_search_report(options.folder)}")
    return 0


def _report_calibration(folder: Path, *, refit: bool, strict: bool) -> int:
    from qga.protocols.records import read_records
    from qga.protocols.report import write_report
    from qga.protocols.wording import gaps_of

    path = write_report(folder, refit=refit)
    _, records = read_records(folder)
    for record in records:
        if record.fault:
            say(f"{record.id}: {record.fault}")
        for target in record.targets:
            if target in record.failures:
                say(f"{record.id}: {target}: the fit failed: {record.failures[target]}")
            for gap in gaps_of(record, target):
                say(f"{record.id}: {target}: {gap}")
    print(f"The report is {path}")
    failed = not all(record.succeeded for record in records)
    return 1 if strict and failed else 0


def _holds_calibration(folder: Path) -> bool:
    """True for a calibration's folder and false for a finished search's. Any other is refused."""
    try:
        names = {path.name for path in folder.iterdir()}
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; expected the folder of a search or a calibration") from None
    if _ACTIONS in names:
        return True
    if RESULT not in names:
        if CHECKPOINT in names:
            raise InputError(f"{folder} holds no {RESULT} yet; finish the search with: qga resume {folder} --report")
        raise InputError(f"{folder} holds neither a search's {RESULT} nor a calibration's {_ACTIONS}")
    return False
