import tracemalloc

import lbbd
from lbbd.cli.main import main
from lbbd.execution.inline import InlineExecutor
from lbbd.methods.run import run_search
from lbbd.runs.room import needed_bytes
from lbbd.search.driver import Driver
from lbbd.search.observer import Observer
from lbbd.settings import Settings


def test_a_run_that_cannot_fit_is_refused_before_anything_is_written(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr("lbbd.runs.room.free_bytes", lambda: 2_000_000)
    assert main(["solve", "roxborough", "--out", str(tmp_path / "run")]) == 2
    assert "9 places in 54 scenarios need at least" in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


def test_the_estimate_is_below_what_a_plan_takes_but_of_its_order():
    instance = lbbd.load_instance("roxborough")
    driver = Driver(instance, Settings(method="stwf"), InlineExecutor(), Observer())
    run_search(driver)
    tracemalloc.start()
    try:
        fresh = Driver(instance, driver.settings, InlineExecutor(), Observer())
        fresh.offer(driver.best.choice, driver.best.routes, driver.best.costs)
        fresh.publish("finished")
        taken = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert taken / 3 < needed_bytes(instance) < taken
