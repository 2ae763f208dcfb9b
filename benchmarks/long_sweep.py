"""A sweep of 200 short runs with one broken instance, killed half-way and resumed; the driver's memory.

python -m benchmarks.long_sweep [--seeds 10] [key=value ...]
"""

import argparse
import contextlib
import tempfile
import time
from pathlib import Path

import psutil
import pyarrow.parquet as pq

import lbbd
from benchmarks.kills import kill, start

INSTANCES = ("small", "config1", "config2", "config3")
WORDS = ("method=stwf,certified", "model=1,2", "max_tasks=15", "method.effort=0.05", "time_limit=60")
# What the driver may gain between the first quarter of a session's runs and its last.
FLAT_MEGABYTES = 30


def records(out: Path) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in out.glob("*/result.json")}


def watch(process: psutil.Popen, out: Path, until: int | None) -> dict[int, float]:
    """The driver's resident megabytes by runs finished, up to `until` runs or to its end."""
    memory: dict[int, float] = {}
    while process.poll() is None and (until is None or max(memory, default=0) < until):
        with contextlib.suppress(psutil.Error):
            finished = len(records(out))
            memory[finished] = max(memory.get(finished, 0), process.memory_info().rss / 1e6)
        time.sleep(0.1)
    return memory


def check_flat(session: str, memory: dict[int, float]) -> None:
    counts = sorted(memory)
    early, last = counts[len(counts) // 4], counts[-1]
    peak = max(memory.values())
    print(f"{session}: {memory[early]:.0f} MB after {early} runs, at most {peak:.0f} MB up to {last} runs")
    assert peak - memory[early] <= FLAT_MEGABYTES, "the driver's memory grows"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*", metavar="key=value")
    parser.add_argument("--seeds", type=int, default=10, help="each seed is 20 runs")
    args = parser.parse_intermixed_args()
    each = 4 * args.seeds
    with tempfile.TemporaryDirectory() as scratch:
        out, broken = Path(scratch, "sweep"), Path(scratch, "broken.json")
        broken.write_text('{"format": "lbbd-instance/1", "name": "broken"}')
        first = start(
            "sweep", *INSTANCES, broken, "--out", out, *WORDS, f"seed=range({args.seeds})", *args.words
        )
        memory = watch(first, out, until=len(INSTANCES) * each // 2)
        assert first.poll() is None, "the sweep ended before the kill"
        kill(first)
        check_flat("before the kill", memory)
        finished = records(out)
        print(
            f"killed with {len(finished)} runs finished, {len(pq.read_table(out / 'results.parquet'))} rows"
        )

        second = start("sweep", "--out", out, "--resume")
        check_flat("after resuming", watch(second, out, until=None))
        assert second.returncode == 1, "the broken instance should give exit code 1"
        assert finished.items() <= records(out).items(), "a finished run was made again"
        rows = pq.read_table(out / "results.parquet").to_pylist()
        solved = [row for row in rows if row["status"] != "failed"]
        assert (len(rows), len(solved)) == ((len(INSTANCES) + 1) * each, len(INSTANCES) * each)
        assert not any(lbbd.check(row["source"], out / row["folder"] / "plan.json") for row in solved)
        print(f"{len(rows)} rows: {len(solved)} valid plans, {len(rows) - len(solved)} failed with a reason")


if __name__ == "__main__":
    main()
