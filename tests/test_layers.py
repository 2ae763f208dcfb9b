"""Imports point one way. Those inside functions count too."""

import ast
import graphlib
from pathlib import Path

import lbbd

ROOT = Path(lbbd.__file__).parent
# From the bottom. A part may import only those before it.
LAYERS = [
    "_version", "errors", "settings", "problem", "formats", "config", "generators", "backends", "subproblems",
    "master", "execution", "search", "methods", "display", "analysis", "runs", "report", "replanning",
    "studies", "sweeps", "api", "cli", "__main__",
]  # fmt: skip


def module_name(path):
    return ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__")


PATHS = {module_name(path): path for path in ROOT.rglob("*.py")}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in PATHS else node.module


# The package's own __init__ only names the public API, which it loads on first use.
GRAPH = {
    name: set(imports(path)) & PATHS.keys() - {"lbbd", name} for name, path in PATHS.items() if name != "lbbd"
}


def layer(module):
    return LAYERS.index(module.split(".")[1])


def reached_from(module):
    reached, waiting = set(), [module]
    while waiting:
        new = GRAPH[waiting.pop()] - reached
        reached |= new
        waiting += new
    return reached


def test_no_import_points_upward():
    assert [(user, used) for user in GRAPH for used in GRAPH[user] if layer(used) > layer(user)] == []


def test_no_imports_form_a_cycle():
    assert set(graphlib.TopologicalSorter(GRAPH).static_order()) == set(GRAPH)


def test_the_replay_shares_no_code_with_the_solvers():
    assert "lbbd.problem.arrays" not in reached_from("lbbd.problem.replay")
    solvers = [module for module in GRAPH if module.split(".")[1] in ("subproblems", "master")]
    assert [module for module in solvers if "lbbd.problem.replay" in reached_from(module)] == []
