import re
from dataclasses import replace
from pathlib import Path

import pytest
import yaml

from lbbd.config import compose, config_text, flatten, group_options, to_settings
from lbbd.errors import InputError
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


def test_the_manual_lists_every_key():
    page = (Path(__file__).parents[2] / "docs" / "usage.md").read_text()
    assert [key for key, _ in flatten(compose("config", [])) if f"`{key}" not in page] == []
