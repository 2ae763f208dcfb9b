"""A user's own code as a task: from a script, a notebook's cell, or a module that no worker can import."""

import json
import subprocess
import sys
import threading

import numpy as np
import pytest

from lbbd.errors import InputError
from lbbd.execution.processes import python_environment
from lbbd.execution.shipping.packing import pack
from lbbd.problem.plan import Plan

PLACES = ["serial", "local", "cluster"]
FILES = {
    "fleet.py": "import depots.north\nSEATS = 40\ndef seats(problem, buses): return SEATS * buses\n",
    "late.py": "def seven(): return 7\n",
    "depots/__init__.py": "",
    "depots/north.py": "import fleet\ndef spare(): return fleet.SEATS + 1\n",
    "script.py": """
import dataclasses, enum, functools, json, linecache, pathlib, shutil, sys, threading
import fleet
from lbbd.execution.factory import open_executor
from lbbd.execution.tasks import Task
from lbbd.settings import Settings
from tests.execution.jobs import run

with open("starts", "a") as starts:
    starts.write("x")
RATE, GUARD = 3, threading.Lock()

class Kind(enum.Enum):
    BUS = 1

@dataclasses.dataclass
class Router:
    extra: int
    kind: Kind = Kind.BUS
    def __call__(self, problem): return problem + self.extra * RATE

@functools.cache
def factorial(n): return n * factorial(n - 1) if n else 1

def adder(n): return lambda problem: problem + n

def imports_late(problem):
    from late import seven
    return seven()

def guarded(problem):
    with GUARD: pass

def fails(problem):
    return {}["no such bus"]

cell = "def in_cell(problem):\\n    return problem // 0\\n"
linecache.cache["<cell 1>"] = (len(cell), None, cell.splitlines(True), "<cell 1>")
exec(compile(cell, "<cell 1>", "exec"))

import late
for name in ("fleet.py", "late.py"):
    pathlib.Path(name).unlink()
shutil.rmtree("depots")

made = Task("own", lambda problem: Router(2), ())
tasks = {
    "closure": Task("own", adder(5), ()),
    "instance": Task("own", Router(1), ()),
    "argument": Task("own", lambda problem, router: router(problem), (Router(4),)),
    "cached": Task("own", lambda problem: factorial(4), ()),
    "module's function": Task("own", fleet.seats, (2,)),
    "modules in a cycle": Task("own", lambda problem: fleet.depots.north.spare(), ()),
    "late import": Task("own", imports_late, ()),
    "made": made,
    "passed on": Task("own", lambda problem, router: router(problem), (), after=made),
    "fails": Task("own", fails, ()),
    "cell": Task("own", in_cell, ()),
    "exits": Task("own", lambda problem: sys.exit("enough"), ()),
    "guarded": (unsent := Task("own", guarded, ())),
    "after guarded": Task("own", adder(1), (), after=unsent),
    "generator": Task("own", lambda problem: (n for n in [1]), ()),
}
executor = open_executor(Settings(**json.loads(sys.argv[1])))
executor.share(100)
outcomes = dict(zip(tasks, run(executor, *tasks.values())))
executor.close()
router, RATE = outcomes.pop("made").value, 10
report = {name: o.value if o.status == "done" else [o.status, o.message] for name, o in outcomes.items()}
print(json.dumps({**report, "came home": [router == Router(2), router(0)]}))
""",
}


@pytest.fixture(
    scope="module", params=[pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in PLACES]
)
def report(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    settings = {"executor": "serial"} if request.param == "serial" else {"workers": 1}
    if request.param == "cluster":
        settings = {"address": request.getfixturevalue("cluster").address}
    command = [sys.executable, "script.py", json.dumps(settings)]
    ended = subprocess.run(command, cwd=folder, env=python_environment(), capture_output=True, timeout=300)
    assert ended.returncode == 0, ended.stderr.decode()
    return json.loads(ended.stdout) | {"starts": (folder / "starts").read_text()}


def test_every_kind_of_callable_runs_and_the_script_does_not(report):
    expected = {
        "closure": 105,
        "instance": 103,
        "argument": 112,
        "cached": 24,
        "module's function": 80,
        "modules in a cycle": 41,
        "late import": 7,
        "passed on": 106,
        "starts": "x",
    }
    assert {name: report[name] for name in expected} == expected


def test_a_result_is_of_the_users_own_class_which_still_sees_their_variables(report):
    assert report["came home"] == [True, 20]


def test_an_exception_comes_back_with_its_source_lines(report):
    assert {report[name][0] for name in ("fails", "cell", "exits")} == {"error"}
    assert 'in fails\n    return {}["no such bus"]' in report["fails"][1]
    assert report["fails"][1].endswith("KeyError: 'no such bus'\n")
    assert '"<cell 1>", line 2, in in_cell\n    return problem // 0' in report["cell"][1]
    assert "SystemExit: enough" in report["exits"][1]


def test_what_cannot_be_pickled_is_named(report):
    assert [report[name][0] for name in ("guarded", "after guarded", "generator")] == [
        "error",
        "skipped",
        "error",
    ]
    assert "the variable `GUARD`, which `guarded` uses, holds <unlocked" in report["guarded"][1]
    assert "result cannot be sent to another process: it holds <generator" in report["generator"][1]


def test_an_attribute_that_cannot_be_pickled_is_named():
    class Router:
        def __init__(self):
            self.guards = {"north": [threading.Lock()]}

    with pytest.raises(InputError, match=r"the router cannot be sent .* `Router\.guards` holds <unlocked"):
        pack(Router(), "the router")


def test_installed_code_travels_by_name():
    data = pack((Plan, np.sum, json.dumps, np.arange(3)), "the call")
    assert b"lbbd.problem.plan" in data and b"cloudpickle" not in data and b"by_value" not in data
