"""key=value words, in Hydra's grammar."""

from functools import cache
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, QuotedString
from hydra.errors import HydraException

from lbbd.errors import InputError

ID_LISTS = ("pin.open", "pin.closed")
_MAX_SWEEP_VALUES = 100_000


def parse_word(word: str) -> tuple[str, Any]:
    key, values = parse_sweep_word(word)
    if len(values) > 1:
        raise InputError(
            f"{word}: several values are for `lbbd sweep`; give one, or a list in brackets, as in [a,b]"
        )
    return key, values[0]


def parse_sweep_word(word: str) -> tuple[str, list[Any]]:
    """A word's key, and each of its values under Hydra's sweep syntax."""
    key, _, text = word.lstrip("+").partition("=")
    if key.startswith("~") or not text:
        raise InputError(f"{word}: write key=value, with a value and no spaces around the =")
    try:
        # The key is ours to check: it may hold an id, which Hydra's grammar would refuse.
        values = _values(_parser().parse_override(f"key={text}"), key)
    except HydraException as error:
        if key not in ID_LISTS:
            raise InputError(f"{word}: cannot read this value; quote text, as in \"{key}='a b'\"") from error
        values = [[name.strip() for name in text.strip("[]").split(",")]]
    if not 0 < len(values) <= _MAX_SWEEP_VALUES:
        raise InputError(f"{word}: give between 1 and {_MAX_SWEEP_VALUES:,} values")
    return key, values


@cache
def _parser() -> OverridesParser:
    return OverridesParser.create()


def _values(override: Override, key: str) -> list[Any]:
    if not override.is_sweep_override():
        return [_plain(override.value())]
    if not override.is_discrete_sweep():
        raise InputError(f"{key}: list the values, as in {key}=1,2 or {key}=range(5)")
    swept = zip(override.sweep_iterator(), range(_MAX_SWEEP_VALUES + 1), strict=False)
    return [_plain(value) for value, _ in swept]


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(_plain(key)): _plain(item) for key, item in value.items()}
    return value.text if isinstance(value, QuotedString) else value
