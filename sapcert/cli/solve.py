"""`sapcert solve`."""

import argparse
from dataclasses import replace

from sapcert.api.checking import with_notes
from sapcert.api.solving import solve
from sapcert.cli import options, running
from sapcert.cli.output import show
from sapcert.formats.certificate import write_certificate
from sapcert.formats.files import located, write_file
from sapcert.formats.tables import plan_text, read_table
from sapcert.model.report import Verdict

EXAMPLE = "sapcert solve tasks.csv --capacity 64KiB -o cert.json --plan plan.csv"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="a CSV of tasks; offsets are pins")
    running.add_limits(parser)
    parser.add_argument("--plan", metavar="CSV", help="write the plan here")
    parser.add_argument(
        "--guarantee",
        type=options.ratio,
        metavar="R",
        help="stop once this ratio is proved (63/32, 1.05, or 1), and exit 3 if it is not",
    )


def run(arguments: argparse.Namespace) -> int:
    outputs = (arguments.output, arguments.plan)
    options.require_outputs(outputs, (arguments.instance, arguments.capacities))
    capacity, assumed = options.capacity(arguments)
    table = read_table(arguments.instance, capacity, arguments.end)
    with running.supervised(arguments) as limits:
        with located(arguments.instance):
            solution = solve(table.pinned(), guarantee=arguments.guarantee, **limits)
        if solution.report.verdict in (Verdict.VALID, Verdict.UNDECIDED):
            if arguments.output is not None:
                write_certificate(solution.certificate, arguments.output)
            if arguments.plan is not None:
                write_file(arguments.plan, plan_text(solution.plan, table))
    report = with_notes(solution.report, assumed + table.assumed, table.warnings)
    return show(replace(report, path=arguments.instance), arguments.json, aside="-" in outputs)
