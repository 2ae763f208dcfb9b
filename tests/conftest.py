import gc
import subprocess
import sys


def pytest_sessionstart(session):
    """Compile the solvers first, or a test's time limit would go on that."""
    if not hasattr(session.config, "workerinput"):
        subprocess.run([sys.executable, "-m", "lbbd", "compile"], cwd=session.config.rootpath, check=True)


def pytest_collection_finish():
    """The collector would otherwise spend much of its time on modules that never die."""
    gc.freeze()
    gc.set_threshold(10_000)
