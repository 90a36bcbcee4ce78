"""The long runs behind docs/benchmarks.md. It exits with 1 if any finds a fault.

python -m tools.bench.faults cuts [--records N]
python -m tools.bench.faults line
python -m tools.bench.faults fuzz [--seeds N] [--first SEED] [--target NAME]
python -m tools.bench.faults casters [--seeds N] [--first SEED]
"""

import argparse
import sys

from tools.crew import PEG, known, site_pack
from tools.faults import days
from tools.faults.casters import fuzz_casters
from tools.faults.design_day import design_day
from tools.faults.fuzz import ROVER_TARGETS, TABLE_TARGETS, fuzz
from tools.faults.line import BadLine
from tools.faults.topo_day import topo_day
from trigpoint.board.desktop import DesktopBoard
from trigpoint.board.desktop.flash import pack_file
from trigpoint.board.desktop.runtime import Runtime, find_runtime
from trigpoint.controller.link import pull, push

TEARS = ("before", "half", "bits", "after", "error")
_BATCH = 100


def cuts(runtime: Runtime, options: argparse.Namespace) -> bool:
    sound = True
    tried = {
        "rover": days.rover_day(options.records),
        "table": days.table_day(options.records),
        "design": design_day(),
        "edits": topo_day(),
        "jobs": days.jobs_day(),
    }
    for board, progsize in (("Pico", days.PICO), ("ESP32", days.ESP32)):
        for role, day in tried.items():
            only = days.JOB_OPERATIONS if role == "jobs" else ()
            outcome = days.cut_power(runtime, day, TEARS, progsize, only)
            counts = ", ".join(f"{name} {count}" for name, count in sorted(outcome["cuts"].items()))
            print(f"{role}, {board}'s littlefs: {sum(outcome['cuts'].values())} faults ({counts})")
            print(*outcome["failures"] or ["  every promise was kept"], sep="\n", flush=True)
            sound &= not outcome["failures"]
    return sound


def line(runtime: Runtime, options: argparse.Namespace) -> bool:
    pack = site_pack([known("stakeout", f"P{number}", PEG, number) for number in range(2000)])
    print(f"{len(pack)} bytes each way, in simulated time at 115200 baud")
    sound = True
    for spoilt in (0, 1, 3):
        with DesktopBoard(runtime, ["site"]) as board:
            wire = BadLine(board, spoilt / 3000)
            link = wire.connect()
            push(link, "pack", pack)
            pushed = wire.now
            same = pull(link, "pack") == pack == pack_file(board.flash).read_bytes()
        speeds = len(pack) / pushed / 1000, len(pack) / (wire.now - pushed) / 1000
        print(
            f"{spoilt} in 1000 spoilt: push {speeds[0]:.1f} kB/s, pull {speeds[1]:.1f} kB/s, "
            f"{wire.faults} faults, {link.retries} repeats, {'equal' if same else 'DIFFERENT'}"
        )
        sound &= same
    return sound


def fuzzing(runtime: Runtime, options: argparse.Namespace) -> bool:
    targets = options.target or [*ROVER_TARGETS, *TABLE_TARGETS]
    end, found = options.first + options.seeds, 0
    for first in range(options.first, end, _BATCH):
        seeds = range(first, min(end, first + _BATCH))
        print(f"seeds {seeds[0]} to {seeds[-1]}", flush=True)
        for target, seed, cause in fuzz(runtime, targets, seeds):
            print(f"  {target}, seed {seed}: {cause}", flush=True)
            found += 1
    print(f"{len(targets) * options.seeds} cases, {found} faults")
    return not found


def casters(runtime: Runtime, options: argparse.Namespace) -> bool:
    faults = fuzz_casters(runtime, range(options.first, options.first + options.seeds))
    for seed, cause in faults:
        print(f"  seed {seed}: {cause}")
    print(f"{options.seeds} cases, {len(faults)} faults")
    return not faults


def main() -> None:
    runs = {"cuts": cuts, "line": line, "fuzz": fuzzing, "casters": casters}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", choices=runs)
    parser.add_argument("--records", type=int, default=20, help="points or vertices in a row")
    parser.add_argument("--seeds", type=int, default=200, help="cases for each target")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--target", action="append", choices=[*ROVER_TARGETS, *TABLE_TARGETS])
    options = parser.parse_args()
    runtime = find_runtime()
    print(runtime.description)
    sys.exit(not runs[options.run](runtime, options))


if __name__ == "__main__":
    main()
