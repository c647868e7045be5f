"""`sapcert check`."""

import argparse

from sapcert.api.checking import check, with_notes
from sapcert.checker.placement import Z3_BY_DEFAULT
from sapcert.cli import options
from sapcert.cli.output import exit_status, show
from sapcert.formats.tables import read_table

EXAMPLE = "sapcert check cert.json --instance tasks.csv --capacity 64KiB --max-ratio 1.05"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="certificates and plan CSVs")
    options.add_capacity(parser, required=False)
    parser.add_argument("--instance", metavar="FILE", help="require exactly these tasks")
    parser.add_argument(
        "--max-ratio", type=options.ratio, metavar="R", help="require a proved ratio of at most R"
    )
    parser.add_argument("--require-all", action="store_true", help="require every task placed")
    parser.add_argument(
        "--z3",
        action=argparse.BooleanOptionalAction,
        help=f"run the second geometry engine (default: up to {Z3_BY_DEFAULT:,} placed tasks)",
    )
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    capacity, assumed = options.capacity(arguments)
    instance = None
    warnings: tuple[str, ...] = ()
    if arguments.instance is not None:
        table = read_table(arguments.instance, capacity, arguments.end)
        instance, assumed = table.pinned(), assumed + table.assumed
        warnings = tuple(f"{arguments.instance}: {warning}" for warning in table.warnings)
    verdicts = []
    for path in arguments.paths:
        report = check(
            path,
            capacity=None if instance else capacity,
            instance=instance,
            max_ratio=arguments.max_ratio,
            require_all=arguments.require_all,
            z3=arguments.z3,
            end=arguments.end,
        )
        show(with_notes(report, assumed, warnings), arguments.json)
        verdicts.append(report.verdict)
    return exit_status(verdicts)
