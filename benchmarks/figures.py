"""Measure every figure of the manual, one after another. It takes nearly three hours on two idle cores.

    python benchmarks/figures.py --out runs/figures [--data FOLDER] [NAME ...]

OUT gets NAME.md for each, with the commit that it was measured at. Run it again to go on where it stopped.
FOLDER holds other people's data, in sdvrp, bus-evacuation and geo; without it those figures are
left out. It needs lbbd[benchmarks,geo].
"""

import argparse
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from lbbd.formats.atomic import write_atomically

HERE = Path(__file__).resolve().parent
SEEDS = "--seeds 317 318 319"
MINUTE = "homes-60 county-60 region-60 registry-60 shire-60 region-hurried homes-300"
FIGURES = {
    "towns-minute": f"towns.py --out {{out}} {MINUTE} {SEEDS}",
    "homes-seeds": "towns.py --out {out} homes-60 --seeds 314 315 316",
    "towns-longer": f"towns.py --out {{out}} county region registry shire largest {SEEDS}",
    "kinds": "towns.py --out {out} region-300 region-kinds --seeds 317",
    "spare": "spare.py",
    "replan": "replan.py --out {out} --seeds 314",
    "race": "race.py --out {out}",
    "paper-sizes": "gaps.py --out {out}",
    "table4": "table4.py --out {out}",
    "scaling": "scaling.py --out {out} county region registry --runs 2x150 64x9.375",
    "evaluation": "evaluation.py --out {new}",
    "city": "city.py --out {new}",
    "optima": "optima.py --first 6000 --seconds 3",
    "soundness": "soundness.py --first 990000 --count 5000 --out {out}.csv",
    "split-delivery": "gaps.py --out {out} --sdvrp {data}/sdvrp",
    "bus-evacuation": "clearance.py {data}/bus-evacuation --out {out}",
    "roxborough": "roxborough_streets.py {data}/geo --out {new}",
}


def measure(name, args):
    out = args.out / name
    if "{new}" in FIGURES[name]:  # It cannot resume, so one that was cut short starts again.
        shutil.rmtree(out, ignore_errors=True)
    script, *words = (word.format(out=out, new=out, data=args.data) for word in shlex.split(FIGURES[name]))
    done = subprocess.run([sys.executable, HERE / script, *words], stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}{name} failed; the figures before it are kept")
    commit = subprocess.run(
        ["git", "describe", "--always", "--dirty"], cwd=HERE, capture_output=True, text=True
    )
    write_atomically(args.out / f"{name}.md", f"{done.stdout}\nMeasured at {commit.stdout.strip()}.\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(FIGURES))
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--list", action="store_true", help="only say what is left to measure")
    args = parser.parse_args()
    if unknown := set(args.names) - FIGURES.keys():
        parser.error(f"{', '.join(sorted(unknown))}: no such figure; use one of: {', '.join(FIGURES)}")
    args.out.mkdir(parents=True, exist_ok=True)
    if not args.list:
        subprocess.run([sys.executable, "-m", "lbbd", "compile"], check=True)
    for name in args.names or FIGURES:
        lacks_data = "{data}" in FIGURES[name] and args.data is None
        state = "done" if (args.out / f"{name}.md").exists() else "needs --data" if lacks_data else "to do"
        print(f"{name}: {state}", flush=True)
        if state == "to do" and not args.list:
            measure(name, args)


if __name__ == "__main__":
    main()
