import csv
from pathlib import Path

import pytest

from lbbd.formats.instances import load_instance
from tests.oracle import optimum, random_tiny

TINY = Path(__file__).parent.parent / "data" / "tiny"
OPTIMA = [
    row for path in sorted(TINY.glob("optima*.csv")) for row in csv.DictReader(path.read_text().splitlines())
]


@pytest.mark.parametrize("row", OPTIMA, ids=lambda r: r["instance"])
def test_enumeration_finds_the_proven_optima(row):
    instance = load_instance(TINY / f"{row['instance']}.json")
    assert optimum(instance, int(row["model"])) == pytest.approx(float(row["optimum"]), abs=0.002)


def test_the_roads_and_the_road_rule_matter_in_random_instances():
    instances = [random_tiny(seed).model_copy(update={"road_rule": "safe"}) for seed in range(12)]
    safe = [optimum(instance, 2) for instance in instances]
    paper = [optimum(instance.model_copy(update={"road_rule": "paper"}), 2) for instance in instances]
    clear = [optimum(instance, 1) for instance in instances]
    assert all(c <= p + 1e-9 and p <= s + 1e-9 for c, p, s in zip(clear, paper, safe, strict=True))
    assert sum(clear) < sum(paper) < sum(safe)
