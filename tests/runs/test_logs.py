import re
from pathlib import Path

import pyarrow.parquet as pq

from lbbd.runs import logs
from lbbd.runs.logs import Log, read_log
from lbbd.runs.schemas import CUTS, GROWING, STOPS
from lbbd.sweeps.results import SCHEMA


def add(log, *numbers):
    for number in numbers:
        log.add(session=1, seconds=number, kind="dual", terms={"x": 1.0})
        log.flush()


def seconds(table):
    return table["seconds"].to_pylist()


def test_a_journal_torn_at_any_byte_gives_whole_rows_and_can_be_continued(tmp_path, monkeypatch):
    monkeypatch.setattr(logs, "_REWRITING_SHARE", 1e-12)
    add(Log(tmp_path, "cuts", CUTS), 1, 2, 3)
    journal = tmp_path / ".cuts.arrows"
    whole = journal.read_bytes()
    found = []
    for length in [*range(0, len(whole), 13), len(whole), len(whole) - 1]:
        journal.write_bytes(whole[:length])
        found.append(tuple(seconds(read_log(tmp_path, "cuts"))))
    assert list(dict.fromkeys(found)) == [(), (1,), (1, 2), (1, 2, 3)]

    log = Log(tmp_path, "cuts", CUTS)
    add(log, 4)
    log.close()
    assert seconds(pq.read_table(tmp_path / "cuts.parquet")) == [1, 2, 4]
    assert [path.name for path in tmp_path.iterdir()] == ["cuts.parquet"]


def test_slow_rewrites_become_rare(tmp_path, monkeypatch):
    clock, rewrites, write = [0.0], [], logs.write_table

    def slow_write(path, table):
        rewrites.append(len(table))
        clock[0] += 1e-4 * len(table) + 1e-3
        write(path, table)

    monkeypatch.setattr(logs, "write_table", slow_write)
    monkeypatch.setattr(logs.time, "monotonic", lambda: clock[0])
    log = Log(tmp_path, "cuts", CUTS)
    for number in range(1000):
        clock[0] += 0.02
        add(log, number)
    # Rewriting at every flush would write half a million rows.
    assert 1000 < sum(rewrites) < 3000


def test_the_manual_lists_every_column():
    page = (Path(__file__).parents[2] / "docs" / "reference" / "files.md").read_text()
    columns = {name for schema in (*GROWING.values(), STOPS, SCHEMA) for name in schema.names}
    assert columns <= set(re.findall(r"`(\w+)`", page))
