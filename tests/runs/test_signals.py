"""Real commands in processes of their own, killed and interrupted."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

import lbbd
from benchmarks.kills import assert_ended, check_resume, kill, start, wait_until

ENDLESS = ("gap=0", "time_limit=600", "executor=serial", "report=false")


def saved_plan(folder):
    return lbbd.load_plan(folder / "plan.json") if (folder / "plan.json").exists() else None


def test_two_kills_lose_nothing(tmp_path):
    for moment in (lambda plan: plan, lambda plan: plan.lower_bound and plan.status == "running"):
        process = start("solve", "config2", "--out", tmp_path, "--resume", *ENDLESS)
        wait_until(process, lambda moment=moment: moment(saved_plan(tmp_path)))
        kill(process)
        saved = check_resume("config2", tmp_path)
    assert saved.plan.lower_bound > 0
    assert saved.logs["subproblems"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_the_whole_group_saves_the_plan_and_leaves_no_process(tmp_path, number):
    command = [sys.executable, "-m", "lbbd", "solve", "config2", "--out", tmp_path, *ENDLESS]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    process = psutil.Popen(command, start_new_session=True, **pipes)
    wait_until(process, lambda: (plan := saved_plan(tmp_path)) and any(plan.fleet.values()))
    helpers = process.children(recursive=True)
    os.killpg(process.pid, number)
    out, err = process.communicate()
    assert (process.returncode, saved_plan(tmp_path).status) == (130, "interrupted")
    assert "Fleet" in out
    assert "Traceback" not in err
    assert lbbd.check("config2", tmp_path / "plan.json") == []
    assert helpers
    assert_ended(helpers)


@pytest.mark.parametrize(
    ("stuck", "said"),
    [("time.sleep(600)", "broken off"), ("hashlib.pbkdf2_hmac('sha256', b'a', b'b', 2**31 - 1)", "")],
    ids=["in Python", "in compiled code"],
)
def test_a_stuck_command_still_ends(stuck, said):
    script = f"""
import hashlib, os, signal, time
from lbbd.runs import interrupts
interrupts._NUDGE_SECONDS, interrupts._FORCE_SECONDS = 0.5, {60 if said else 1}
with interrupts.Interrupts(force=True) as stop:
    try:
        with stop.breakable():
            os.kill(os.getpid(), signal.SIGINT)
            {stuck}
    except KeyboardInterrupt:
        print("broken off")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout.strip()) == (0 if said else 130, said)
    assert "Error" not in done.stderr
