"""Evaluate 10,000 raw Roxborough draws: the time, the peak memory, and the cost against full effort.

python benchmarks/evaluation.py --out /tmp/evaluation
"""

import argparse
import contextlib
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pyarrow.parquet as pq

import lbbd

# The cheapest choice for the 54 categories.
CHOICE = {"fleet.ambulance": 7, "fleet.bus": 10, "shelters": ["S8", "S9"]}


def measure(command: list[str]) -> tuple[float, float]:
    """Wall seconds, and the peak MB of all the command's processes, with shared pages counted once."""
    began, peak = time.monotonic(), 0
    with subprocess.Popen(command) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
                usage = [member.memory_full_info() for member in family]
                peak = max(peak, sum(getattr(used, "pss", used.rss) for used in usage))
            time.sleep(0.5)
    if process.returncode:
        sys.exit(process.returncode)
    return time.monotonic() - began, peak / 1e6


def compare(draws: lbbd.Instance, args: argparse.Namespace) -> None:
    """The first draws again, alone and at twice the effort: up to 6,000 iterations each in place of 120."""
    sample = [s.model_copy(update={"probability": 1 / args.sample}) for s in draws.scenarios[: args.sample]]
    options = {**CHOICE, "effort": 2, "trade_off": 0, "report": False, "workers": args.workers}
    full = lbbd.evaluate(
        lbbd.build_instance(dict(draws) | {"scenarios": sample}), options=options, out=args.out / "full"
    )
    quick, thorough = (
        pq.read_table(args.out / name / "evaluation.parquet")[: args.sample] for name in ("all", "full")
    )
    extra = np.mean(quick["cost"].to_numpy()) - np.mean(thorough["cost"].to_numpy())
    failed = [args.sample - rows["status"].to_pylist().count("evacuated") for rows in (quick, thorough)]
    print(
        f"On {args.sample} draws, the mean cost is {extra / full.cost.value:+.2%} against full effort "
        f"({extra / np.mean(thorough['cost'].to_numpy()):+.2%} of the second stage); "
        f"{failed[0]} leave someone, against {failed[1]}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--out", type=Path, required=True, help="a new folder")
    parser.add_argument("--draws", type=int, default=10_000)
    parser.add_argument("--sample", type=int, default=100, help="the draws routed again with full effort")
    parser.add_argument("--trade-off", type=int, help="as the key trade_off; by default, the command's own")
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    args.out.mkdir(parents=True)
    path = args.out / "draws.json"
    lbbd.save_instance(lbbd.generate("roxborough", categories=False, draws=args.draws, seed=1), path)
    words = [f"{key}={value}" for key, value in CHOICE.items()] + [f"workers={args.workers}"]
    words += [] if args.trade_off is None else [f"trade_off={args.trade_off}"]
    seconds, megabytes = measure(
        [sys.executable, "-m", "lbbd", "evaluate", str(path), "--out", str(args.out / "all"), *words]
    )
    print(f"\n{args.draws:,} draws took {seconds:.0f} s and {megabytes:,.0f} MB on {args.workers} workers.")
    compare(lbbd.load_instance(path), args)


if __name__ == "__main__":
    main()
