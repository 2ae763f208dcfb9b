"""Running a page of the manual as its reader would, and holding it to what it says is printed."""

import contextlib
import io
import logging
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from lbbd.cli.main import main
from lbbd.execution.inline import InlineExecutor

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
TOLERANCE = 0.05
# Commands that begin so are not run here.
NOT_RUN = {
    ("python3 -m venv", ". .venv", "pip install"): "installing needs the network; .ci/run does it",
    (
        "export RAY",
        "ray ",
        "lbbd solve address=auto",
    ): "it needs several machines; tests/execution uses loopback",
}
_NUMBER = r"(?<![\w.:/-])(\d[\d,]*(?:\.\d+)?)(?![\w:]|[.,]\d)"


def blocks(page):
    """Each as its language, its text, and the file that the line above it names, if any."""
    found = re.findall(r"([^\n]*)\n\n```(\w+)\n(.*?)\n```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    return [(language, text, "".join(re.findall(r"This `(.+?)`", above))) for above, language, text in found]


def commands(language, text):
    """Each with the lines that it should print."""
    if language == "console":
        return [(part.splitlines()[0], part.splitlines()[1:]) for part in f"\n{text}".split("\n$ ")[1:]]
    return [(line, []) for line in text.splitlines() if language == "sh"]


def why_not_run(command):
    return next((reason for starts, reason in NOT_RUN.items() if command.startswith(starts)), None)


def matches(shown, printed):
    parts = re.split(_NUMBER, " ".join(shown.split()).replace("...", "\0"))
    pattern = r"(\d[\d,]*(?:\.\d+)?)".join(re.escape(part).replace("\0", ".*") for part in parts[::2])
    found = re.fullmatch(pattern, " ".join(printed.split()))
    return bool(found) and all(
        float(real.replace(",", "")) == pytest.approx(float(stated.replace(",", "")), rel=TOLERANCE)
        for stated, real in zip(parts[1::2], found.groups(), strict=True)
    )


def assert_printed(shown, printed):
    """In that order, among other lines."""
    lines = iter(printed.splitlines())
    for line in shown:
        assert line == "..." or any(matches(line, real) for real in lines), f"{line}\nis not in\n{printed}"


@contextlib.contextmanager
def _captured():
    handler, logger = logging.StreamHandler(printed := io.StringIO()), logging.getLogger("lbbd")
    logger.addHandler(handler)
    try:
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            yield printed
    finally:
        logger.removeHandler(handler)


def _run(command, quick, patch):
    program, *words = shlex.split(command, comments=True)
    if program == "cd":
        return patch.chdir(*words) or ""
    if program == "python":
        return subprocess.check_output([sys.executable, ROOT / words[0], *words[1:]], text=True)
    assert program == "lbbd"
    with _captured() as printed:
        code = main([*words, *quick.get(words[0], [])])
    assert code == 0, printed.getvalue()
    return printed.getvalue()


def run_page(page, folder, quick, on_rows=lambda _: None):
    """Tasks run in this process, and each command gets its `quick` words. Returns what was printed."""
    everything = printed = ""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr("sys.path", [*sys.path])
        for name in ("RayExecutor", "SerialExecutor"):
            patch.setattr(f"lbbd.execution.factory.{name}", lambda *_: InlineExecutor())
        for language, text, file in blocks(page):
            if file:
                Path(file).write_text(text, "utf-8")
            elif language == "csv":
                on_rows(text.splitlines())
            elif language == "python":
                with _captured() as output:
                    exec(text, {"__name__": "__main__"})
                printed = output.getvalue()
            elif language == "text":
                assert_printed(text.splitlines(), printed)
            for command, shown in commands(language, text):
                if not why_not_run(command):
                    assert_printed(shown, printed := _run(command, quick, patch))
                    everything += printed
    return everything
