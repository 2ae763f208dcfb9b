import re
from dataclasses import replace
from pathlib import Path

import pytest
import yaml

from lbbd.config import compose, config_text, flatten, group_options, parse_word, to_settings
from lbbd.config.own import OwnConfig
from lbbd.errors import InputError
from lbbd.runs.job import prepare_job
from lbbd.settings import Pins, Settings


def settings(*words):
    return to_settings(compose("config", words))


@pytest.mark.parametrize("group", ["method", "executor"])
def test_conf_and_settings_have_the_same_defaults(group):
    for option in group_options(group):
        assert settings(f"{group}={option}") == replace(Settings(), **{group: option})


def test_an_option_may_come_before_its_method():
    assert settings("method.radius=7", "method=paper").paper.radius == 7


def test_pins_take_any_id_without_a_plus():
    words = ["pin.open=[École 1,007]", "pin.closed=12", "pin.at_least.big bus 2.0=3", "+pin.at_most={van:0}"]
    assert settings(*words).pin == Pins(("École 1", "007"), ("12",), {"big bus 2.0": 3}, {"van": 0})


def test_a_saved_config_gives_way_to_new_words():
    first = compose("config", ["method=paper", "method.radius=7", "seed=3", "pin.at_least.a.b=1"])
    earlier = yaml.safe_load(config_text(first))
    assert compose("config", [], earlier) == first
    changed = to_settings(compose("config", ["method=certified"], earlier))
    assert changed == Settings(seed=3, pin=Pins(at_least={"a.b": 1}))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("modle=1", "did you mean model"),
        ("+modle=1", "modle: unknown key"),
        ("~model=1", "write key=value"),
        ("model=", "write key=value"),
        ("model=3", "model: should be"),
        ("model=true", "model: should be"),
        ("model=1,2", "lbbd sweep"),
        ("method=best", "use one of: certified"),
        ("method=cf method.radius=2", "options of method=cf are: none"),
        ("method.radius=0", "method.radius: should be"),
        ("method.name=cf", "method.name: unknown key"),
        ("time_limit=abc", "time_limit: should be"),
        ("time_limit=nan", "time_limit: should be"),
        ("time_limit=0", "time_limit: should be"),
        ("gap=1%", "gap: should be"),
        ("gap=(", "cannot read"),
        ("gap=${nothing}", "gap: "),
        ("workers=1.5", "workers: should be"),
        ("seed=-1", "seed: should be"),
        ("risk={wieght:1}", "did you mean risk.weight"),
        ("risk.level=1", "risk.level: should be"),
        ("risk.weight=0.5 method=paper", "method=certified"),
        ("pin.at_least.bus=-1", "pin.at_least.bus: should be"),
        ("executor=serial address=127.0.0.1:1", "executor=ray"),
    ],
)
def test_a_bad_word_is_named(words, message):
    with pytest.raises(InputError, match=re.escape(message)):
        settings(*words.split())


def job(tmp_path, files, words=""):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    own = OwnConfig(tmp_path / "mine.yaml" if "mine.yaml" in files else None, tmp_path)
    return prepare_job("small", dict(map(parse_word, words.split())), None, own)


@pytest.mark.parametrize(
    ("files", "words", "same"),
    [
        ({"mine.yaml": "# nothing"}, "", ""),
        (
            {"mine.yaml": "seed: 4\ngap: 1e-3\nrisk: {level: 0.5}"},
            "seed=5",
            "seed=5 gap=0.001 risk.level=0.5",
        ),
        ({"mine.yaml": "seed: 4\r\nmethod: cf\r\n".encode("utf-16")}, "", "seed=4 method=cf"),
        ({"mine.yaml": "method: {name: paper, radius: 7}"}, "", "method=paper method.radius=7"),
        ({"mine.yaml": "method: {name: paper, radius: 7}"}, "method=certified", ""),
        ({"mine.yaml": "method.radius: 7"}, "method=paper", "method=paper method.radius=7"),
        ({"mine.yaml": "defaults: [config, {override method: cf}, _self_]"}, "", "method=cf"),
        ({"mine.yaml": "pin: {at_least: {bus: 2}}"}, "pin.at_least={}", ""),
        ({"mine.yaml": "instance: {costs: {delay: 0}}"}, "", "instance.costs.delay=0"),
        ({"mine.yaml": config_text(compose("config", ["method=paper"]))}, "", "method=paper"),
        ({"method/a.yaml": "name: paper\nradius: 7"}, "method=a", "method=paper method.radius=7"),
        (
            {"method/a.yaml": "defaults: [paper]\nradius: 7"},
            "method=a method.radius=8",
            "method=paper method.radius=8",
        ),
        ({"method/a.yaml": "name: cf", "mine.yaml": "method: a"}, "", "method=cf"),
        ({"method/a.yaml": "name: cf"}, "method=mcf", "method=mcf"),
        ({"method/paper.yaml": "radius: 7"}, "method=paper", "method=paper method.radius=7"),
        ({"risk/wary.yaml": "weight: 0.5"}, "risk=wary", "risk.weight=0.5"),
        (
            {"trial/a.yaml": "# @package _global_\ndefaults:\n- override /method: cf\nseed: 3"},
            "+trial=a",
            "method=cf seed=3",
        ),
    ],
)
def test_own_files_mean_what_words_would(tmp_path, files, words, same):
    assert job(tmp_path, files, words).config == compose("config", same.split())


@pytest.mark.parametrize(
    ("files", "words", "message"),
    [
        ({"mine.yaml": "modle: 1"}, "", "mine.yaml: modle: unknown key; did you mean model"),
        ({"mine.yaml": "model: 3"}, "", "mine.yaml: model: should be"),
        ({"mine.yaml": "seed: 1\nseed: 2"}, "", "mine.yaml, line 2: not valid YAML: found duplicate key"),
        ({"mine.yaml": "seed=1"}, "", "mine.yaml: is no config"),
        ({"mine.yaml": "format: lbbd-instance/1"}, "", "not a config"),
        ({"mine.yaml": "instance: small"}, "", "without instance="),
        ({"method/a.yaml": "radius: 1"}, "method=a", "a.yaml: says which method nowhere"),
        ({"method/a.yaml": "name: cf\nradius: 1"}, "method=a", "a.yaml: method.radius: unknown key"),
        ({"method/a.yaml": "defaults: [lost]"}, "method=a", "a.yaml: "),
        ({"method/a.yml": "name: cf"}, "method=a", "end in .yaml"),
        ({"method/a.yaml": "name: cf"}, "method=b", "use one of: a, certified"),
        ({}, "method=no_such_module:f", "there is no module no_such_module"),
        ({}, "method=json:nothing", "has no function nothing"),
        ({}, "method=a/b.py:f", "no file's path"),
        ({}, "router=json:loads method=cf", "calls no router"),
        ({}, "bounder=mine", "bounder=package.module:function"),
        ({}, "bounder.tries=1", "there is no bounder"),
        ({}, "instance.vehicle_types.buss.available=1", "did you mean 'bus'"),
        ({}, "instance.costs.dealy=0", "did you mean 'delay'"),
        ({}, "instance.costs.delay=-1", "instance.costs.delay: small cannot be changed so"),
        ({}, "instance.vehicle_types.bus.load_minutes.A1=2", "load_minutes has no parts"),
        ({}, "instance.scenarios.s1.people.A9.low=2", "A9"),
    ],
)
def test_a_fault_in_own_settings_is_named(tmp_path, files, words, message):
    with pytest.raises(InputError, match=re.escape(message)):
        job(tmp_path, files, words)


def test_changes_reach_the_instance_by_id_even_with_dots(tmp_path):
    words = "instance.vehicle_types.bus.id=bus.2 instance.vehicle_types.bus.2.available=9"
    changed = job(tmp_path, {}, f"{words} instance.scenarios.s2.ready.A1=5 instance.max_stops=null").instance
    assert {kind.id: kind.available for kind in changed.vehicle_types}["bus.2"] == 9
    assert ([scenario.ready for scenario in changed.scenarios], changed.max_stops) == (
        [{}, {"A1": 5}, {}],
        None,
    )


def test_the_manual_lists_every_key():
    page = (Path(__file__).parents[2] / "docs" / "reference" / "commands.md").read_text()
    assert [key for key, _ in flatten(compose("config", [])) if f"`{key}" not in page] == []
