"""`solve -o` and a later `check` on long traces, as whole processes, beside CP-SAT."""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks import support
from benchmarks.generated import long_trace
from benchmarks.suite import PEER_TITLES, beside_cp_sat
from benchmarks.support import header, row

SECONDS = {20_000: 10, 200_000: 10, 1_000_000: 60}


def write(count: int, tasks: Path, capacities: Path) -> None:
    instance = long_trace(count, 0)
    lines = (",".join(map(str, task[:5])) for task in instance.tasks)
    tasks.write_text("\n".join(("id,lower,upper,size,profit", *lines, "")))
    capacities.write_text(f"lower,upper,capacity\n0,{instance.span[1]},{instance.capacity}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", type=int, choices=SECONDS, nargs="+", default=list(SECONDS))
    counts = parser.parse_args().tasks
    support.load_kernels()
    header(
        *("tasks", "limit s", "certified ratio", "solve s", "cores busy", "MiB"),
        *("certificate MiB", "check s", "check MiB", *PEER_TITLES),
    )
    with tempfile.TemporaryDirectory() as folder:
        tasks, capacities, certificate = (Path(folder, n) for n in ("t.csv", "c.csv", "c.json"))
        for count in counts:
            write(count, tasks, capacities)
            limit, given = SECONDS[count], ("--capacities", capacities, "--json")
            ours = support.sapcert("solve", tasks, *given, "--time-limit", limit, "-o", certificate)
            checked = support.sapcert("check", certificate, "--instance", tasks, *given)
            if ours.status or checked.status:
                sys.exit(f"{count}: {checked.output[:1000]}")
            profit = checked.json["profit"]
            peer = beside_cp_sat(tasks, capacities, str(limit), profit)[0]
            row(
                *(count, limit, f"{checked.json['upper_bound'] / profit:.4f}"),
                *(f"{ours.seconds:.1f}", f"{ours.processor_seconds / ours.seconds:.1f}"),
                *(round(ours.mebibytes), certificate.stat().st_size >> 20),
                *(f"{checked.seconds:.1f}", round(checked.mebibytes), *peer),
            )


if __name__ == "__main__":
    main()
