"""Reports on the terminal, and exit statuses."""

import os
import sys
from collections.abc import Iterable

from sapcert.formats.report import report_json
from sapcert.model.report import Report, Verdict, printable

_COLOURS = {Verdict.VALID: 32, Verdict.INVALID: 31, Verdict.ERROR: 31, Verdict.UNDECIDED: 33}


def exit_status(verdicts: Iterable[Verdict]) -> int:
    """The first of 1, 2 and 3 that occurs, or else 0."""
    return min(filter(None, map(list(Verdict).index, verdicts)), default=0)


def show(report: Report, as_json: bool, *, aside: bool = False) -> int:
    """Print a report and return its exit status. `aside` keeps standard output for a file."""
    is_error = report.verdict is Verdict.ERROR
    stream = sys.stderr if aside or (is_error and not as_json) else sys.stdout
    text = report_json(report) if as_json else str(report)
    plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    if not as_json and not plain and stream.isatty():
        word = report.verdict
        text = f"\x1b[1;{_COLOURS[word]}m{word}\x1b[0m{text.removeprefix(word)}"
    print(text, file=stream, flush=True)
    return exit_status([report.verdict])


def note(text: str) -> None:
    """A remark for people, on standard error."""
    print(printable(text), file=sys.stderr, flush=True)
