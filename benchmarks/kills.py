"""Kill the driver at random moments; check that its files stay readable and that --resume loses nothing.

python benchmarks/kills.py [--kills 20] [--instance roxborough] [key=value ...]
"""

import argparse
import contextlib
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil
import pyarrow.parquet as pq

import lbbd
from lbbd.runs.logs import read_log
from lbbd.runs.schemas import GROWING

# A folder is killed and resumed this many times, so that resumed runs are killed too.
KILLS_A_FOLDER = 4


@dataclass(frozen=True)
class Saved:
    plan: lbbd.Plan
    logs: dict[str, list[dict]]


def start(*words: object) -> psutil.Popen:
    command = [sys.executable, "-m", "lbbd", *map(str, words)]
    return psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def wait_until(process: psutil.Popen, condition: Callable[[], bool], seconds: float = 600) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if process.poll() is not None or time.monotonic() > deadline:
            kill(process)
            raise AssertionError(f"the command ended or hung too early, with code {process.returncode}")
        time.sleep(0.02)


def kill(process: psutil.Popen) -> None:
    """Kill the driver alone, and see that its workers end by themselves."""
    if process.poll() is None:
        helpers = process.children(recursive=True)
        process.kill()
        process.wait()
        assert_ended(helpers)


def assert_ended(processes: Sequence[psutil.Process], seconds: float = 30) -> None:
    deadline = time.monotonic() + seconds
    while (alive := [one for one in processes if _is_alive(one)]) and time.monotonic() < deadline:
        time.sleep(0.05)
    for process in alive:
        process.kill()
    assert not alive, f"processes were left: {alive}"


def read_saved(instance: str, folder: Path) -> Saved:
    """Read every file as a user would, and replay the plan."""
    plan = lbbd.load_plan(folder / "plan.json")
    assert lbbd.check(instance, plan) == []
    for name in (*GROWING, "stops"):
        pq.read_table(folder / f"{name}.parquet")
    return Saved(plan, {name: read_log(folder, name).to_pylist() for name in GROWING})


def check_resume(instance: str, folder: Path) -> Saved:
    """Resume with no time to search, so that all the result holds must come from the checkpoint."""
    before = read_saved(instance, folder)
    resumed = start("solve", "--out", folder, "--resume", "time_limit=0.001", "report=false")
    assert resumed.wait() == 0, "--resume failed"
    after = read_saved(instance, folder)
    assert after.plan.objective <= before.plan.objective + 1e-9, "the plan got worse"
    assert (after.plan.lower_bound or 0) >= (before.plan.lower_bound or 0) - 1e-9, "the bound got worse"
    for name, rows in before.logs.items():
        assert after.logs[name][: len(rows)] == rows, f"{name} lost rows"
    return before


def kill_after(instance: str, folder: Path, words: Sequence[str], seconds: float) -> None:
    process = start("solve", instance, "--out", folder, "--resume", "gap=0", "time_limit=600", *words)
    with contextlib.suppress(psutil.TimeoutExpired):
        raise AssertionError(f"the run ended before the kill, with code {process.wait(seconds)}")
    kill(process)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*", metavar="key=value")
    parser.add_argument("--instance", default="roxborough")
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--latest", type=float, default=20, help="kill within this many seconds of the start")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_intermixed_args()
    moments = random.Random(args.seed)
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(args.kills):
            folder, moment = Path(scratch, str(number // KILLS_A_FOLDER)), moments.uniform(0, args.latest)
            kill_after(args.instance, folder, args.words, moment)
            found = "no plan yet"
            if (folder / "plan.json").exists():
                saved = check_resume(args.instance, folder)
                tasks = len(saved.logs["subproblems"])
                found = f"plan {saved.plan.objective:.2f}, bound {saved.plan.lower_bound}, {tasks} tasks kept"
            print(f"kill {number + 1} at {moment:.1f} s: {found}", flush=True)
    print(f"All {args.kills} kills left readable files and no process, and resuming lost nothing.")


if __name__ == "__main__":
    main()
