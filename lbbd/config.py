"""From `conf/` and key=value words to validated settings. The only module that knows Hydra."""

import copy
import difflib
import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, get_type_hints

import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, QuotedString
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException
from pydantic import TypeAdapter, ValidationError

from lbbd.errors import InputError
from lbbd.settings import Settings

Config = dict[str, Any]
Model = TypeVar("Model")

_PACKAGE = Path(__file__).parent
# A wheel has conf/ inside the package; a checkout has it beside the package.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf" / "config.yaml").is_file() else _PACKAGE.parent / "conf"
_GROUPS = ("method", "executor")
_ID_LISTS = ("pin.open", "pin.closed")
_MAX_SWEEP_VALUES = 100_000


def compose(name: str, words: Sequence[str], earlier: Mapping[str, Any] | None = None) -> Config:
    """`conf/<name>.yaml`, changed by the values of an `earlier` config and then by key=value `words`."""
    return compose_values(name, dict(parse_word(word) for word in words), earlier)


def compose_values(name: str, values: Mapping[str, Any], earlier: Mapping[str, Any] | None = None) -> Config:
    """Like `compose`, with values by dotted key in place of words."""
    if earlier is not None:
        values = {**_inherited(earlier, values), **values}
    groups = {key: values[key] for key in _GROUPS if key in values and key in _load(name, ())}
    for group, option in groups.items():
        if option not in group_options(group):
            raise InputError(f"{group}: {option!r} is unknown; use one of: {', '.join(group_options(group))}")
    config = copy.deepcopy(_load(name, tuple(f"{group}={option}" for group, option in groups.items())))
    for key, value in values.items():
        if key not in groups:
            _assign(config, key, value)
    return _resolve(config)


def group_options(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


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
        if key not in _ID_LISTS:
            raise InputError(f"{word}: cannot read this value; quote text, as in \"{key}='a b'\"") from error
        values = [[name.strip() for name in text.strip("[]").split(",")]]
    if not 0 < len(values) <= _MAX_SWEEP_VALUES:
        raise InputError(f"{word}: give between 1 and {_MAX_SWEEP_VALUES:,} values")
    return key, values


def validate(cls: type[Model], values: Mapping[str, Any], prefix: str = "") -> Model:
    """`values` as a dataclass or pydantic model. InputError names every wrong key, after `prefix`."""
    try:
        # By way of JSON, strict mode takes lists for tuples and 1 for 1.0, but not true for 1.
        return _adapter(cast(Any, cls)).validate_json(json.dumps(values, default=_json_value), strict=True)
    except ValidationError as error:
        raise InputError("\n".join(_complaint(prefix, item) for item in error.errors())) from error


def to_settings(config: Mapping[str, Any]) -> Settings:
    """The settings of a composed config. A group's options go to the field named after its choice."""
    values = dict(config)
    for group in _GROUPS:
        options = dict(config[group])
        values[group] = choice = options.pop("name")
        if options:
            # Checked apart first, so that a complaint names the key as the user wrote it.
            validate(get_type_hints(Settings)[choice], options, prefix=f"{group}.")
            values[choice] = options
    settings = validate(Settings, values)
    if settings.risk.weight > 0 and settings.method != "certified":
        raise InputError(f"risk.weight: method={settings.method} cannot plan for risk; use method=certified")
    if settings.address is not None and settings.executor != "ray":
        raise InputError("address: a cluster needs executor=ray; remove one of the two")
    return settings


def config_text(config: Mapping[str, Any]) -> str:
    return yaml.safe_dump(json.loads(json.dumps(config, default=_json_value)), sort_keys=False)


def flatten(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every value with its dotted key, as a word would set it."""
    for key, value in config.items():
        if isinstance(value, Mapping) and value:
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield (prefix[:-1] if key == "name" and prefix[:-1] in _GROUPS else f"{prefix}{key}"), value


@cache
def _parser() -> OverridesParser:
    return OverridesParser.create()


@cache
def _adapter(cls: Any) -> TypeAdapter[Any]:
    return TypeAdapter(cls)


@cache
def _load(name: str, groups: tuple[str, ...]) -> Config:
    # Not hydra.compose, whose global state would clash with a caller's own Hydra application.
    loader = ConfigLoaderImpl(create_config_search_path(str(CONF)))
    composed = loader.load_configuration(name, list(groups), RunMode.RUN, from_shell=False)
    config: Any = OmegaConf.to_container(composed)
    del config["hydra"]
    for folder in name.split("/")[:-1]:
        config = config.get(folder, config)
    return config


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


def _inherited(earlier: Mapping[str, Any], values: Mapping[str, Any]) -> Config:
    """The earlier values, without the options of a method or executor that is now another."""
    inherited = dict(flatten(earlier))
    changed = tuple(f"{group}." for group in _GROUPS if values.get(group) not in (None, inherited.get(group)))
    return {key: value for key, value in inherited.items() if not key.startswith(changed)}


def _assign(config: Config, key: str, value: Any) -> None:
    """Set a key that exists, or an entry of a map by id such as `pin.at_least`."""
    *path, last = key.split(".", 2 if key.startswith("pin.") else -1)
    node: Any = config
    for part in path:
        node = node.get(part) if isinstance(node, dict) else None
    by_id = key.startswith(("pin.at_least.", "pin.at_most."))
    if not isinstance(node, dict) or (last not in node and not by_id) or key.removesuffix(".name") in _GROUPS:
        raise InputError(_unknown_key(config, key))
    if key in _ID_LISTS:
        names = value if isinstance(value, list | tuple) else [] if value is None else [value]
        node[last] = [str(name) for name in names]
    elif isinstance(node.get(last), dict) and isinstance(value, Mapping):
        if key in ("pin.at_least", "pin.at_most"):
            node[last] = {}
        for inner, item in value.items():
            _assign(config, f"{key}.{inner}", item)
    else:
        node[last] = value


def _unknown_key(config: Config, key: str) -> str:
    known = [name for name, _ in flatten(config)]
    group, dot, _ = key.partition(".")
    if dot and group in _GROUPS and group in config:
        options = ", ".join(name for name in known if name.startswith(f"{group}.")) or "none"
        return f"{key}: unknown key; the options of {group}={config[group]['name']} are: {options}"
    close = [name for name in known if name.endswith(f".{key}")] or difflib.get_close_matches(key, known, 1)
    hint = f"did you mean {close[0]}?" if close else f"use one of: {', '.join(known)}"
    return f"{key}: unknown key; {hint}"


def _resolve(config: Config) -> Config:
    """Fill in ${...} references. Most configs have none, and a sweep composes thousands."""
    if "${" not in repr(config):
        return config
    try:
        resolved: Any = OmegaConf.to_container(OmegaConf.create(config), resolve=True)
    except OmegaConfBaseException as error:
        raise InputError(f"{error.full_key}: {str(error).splitlines()[0]}; give a plain value") from error
    return resolved


def _json_value(value: Any) -> Any:
    """Lets callers of the Python API pass numpy numbers and paths."""
    return value.item() if hasattr(value, "item") else str(value)


def _complaint(prefix: str, error: Mapping[str, Any]) -> str:
    place = [str(part) for part in error["loc"]]
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if not place:
        return message
    return f"{prefix}{'.'.join(place)}: {message}, not {error['input']!r}"
