import re
import shutil

import pytest

import lbbd
from tests.manual import DOCS, ROOT, blocks, commands, matches, run_page, why_not_run

PAGES = sorted(path.relative_to(DOCS).as_posix() for path in DOCS.rglob("*.md"))
# Their own tests run them, and look closer.
ELSEWHERE = ("start/tutorial.md", "how-to/town.md", "how-to/replan.md")
QUICK = {
    "evaluate": ["effort=0.02", "trade_off=2"],
    "harden": ["effort=0.02"],
    "clearance": ["max_tasks=60", "fleets=1", "time_limit=300"],
}
FOR_PLANNERS = (
    "start/install start/tutorial how-to/town how-to/sheets how-to/adjust how-to/replan how-to/test-a-plan "
    "how-to/clearance reference/tables reference/streets reference/fires reference/news reference/report"
)
SOLVERS_TERMS = r"\b(LPs?|MIP|Benders|CBC|duals?|bounds?|bounders?|master|subproblems?|heuristic|incumbent)\b"


def prose(page):
    return re.sub(r"```.*?```", "", (DOCS / page).read_text("utf-8"), flags=re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page) and page not in ELSEWHERE])
def test_a_page_runs_and_prints_what_it_says(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    run_page(page, tmp_path, QUICK)
    typed = (command for language, text, _ in blocks(page) for command, _ in commands(language, text))
    if reasons := sorted(set(map(why_not_run, typed)) - {None}):
        pytest.skip(f"some of {page}: {'; '.join(reasons)}")


def test_a_printed_line_is_held_to_its_words_and_figures():
    assert matches("Cost  1,950.00 in S6, ...", "Cost 1,947.44 in S6, by bus")
    assert not matches("Cost 1,950.00", "Cost 2,950.00")
    assert not matches("Shelters S6", "Shelters S7")
    assert not matches("It leaves nobody behind.", "It leaves nobody behind. But")


@pytest.mark.parametrize("page", [*PAGES, "../README.md"])
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose(page)):
        path = (DOCS / page).parent / target if target else DOCS / page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


def test_the_index_lists_every_page_and_the_reference_every_name():
    assert [page for page in PAGES if f"({page})" not in prose("README.md")] == ["README.md"]
    assert [name for name in lbbd.__all__ if f"`{name}" not in prose("reference/python.md")] == []


@pytest.mark.parametrize("page", FOR_PLANNERS.split())
def test_a_planner_s_page_has_no_solver_s_terms(page):
    assert re.findall(SOLVERS_TERMS, prose(f"{page}.md")) == []
