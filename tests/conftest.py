import subprocess
import sys


def pytest_sessionstart(session):
    """Compile the solvers first, or a test's time limit would go on that."""
    if not hasattr(session.config, "workerinput"):
        subprocess.run([sys.executable, "-m", "lbbd", "compile"], cwd=session.config.rootpath, check=True)
