"""`lbbd clearance until=delivered` on bus evacuation benchmarks, beside their best known minutes.

    python benchmarks/clearance.py DATA --out runs/bus-evacuation

DATA holds the instances as NAME.json, and best-known.csv with the columns instance and last_delivery_minutes.
Run it again to go on: instances that are done are only read. It exits with 1 if a best known time is missed.
"""

import argparse
import csv
import shutil
import sys
from pathlib import Path

import lbbd

# The best known minutes are given to four decimals.
_ROUNDING = 5e-5


def cleared(source: Path, folder: Path, seconds: float, workers: int | None) -> lbbd.Plan:
    if (folder / "plan.json").is_file():
        plan = lbbd.load_plan(folder / "plan.json")
        if plan.status not in ("running", "interrupted", "failed"):
            return plan
    # Resuming a run that was cut short would give it more time than the others.
    shutil.rmtree(folder, ignore_errors=True)
    return lbbd.clearance(source, until="delivered", time_limit=seconds, workers=workers, out=folder)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--workers", type=int)
    args, missed = parser.parse_args(), False
    print("| Instance | Best known | Ours | Proven bound |\n|---|---|---|---|")
    for row in csv.DictReader((args.data / "best-known.csv").read_text("utf-8-sig").splitlines()):
        name, known = Path(row["instance"]).name, float(row["last_delivery_minutes"])
        source = args.data / f"{name}.json"
        plan = cleared(source, args.out / source.name, args.seconds, args.workers)
        found = plan.clearance
        complete = found.leaves_fewest is None and not lbbd.check(source, plan)
        missed |= not complete or found.minutes > known + _ROUNDING or found.lower_bound is None
        ours = f"{found.minutes:.4f}" if complete else "leaves people, or is invalid"
        print(f"| {name} | {known:g} | {ours} | {found.lower_bound or 0:.4f} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
