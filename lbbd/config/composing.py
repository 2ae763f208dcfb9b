"""Laying values over the defaults in `conf/`."""

import copy
import difflib
import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from lbbd.config.code import PARTS, check_code_name, names_code
from lbbd.config.words import ID_LISTS, parse_word
from lbbd.errors import InputError

Config = dict[str, Any]

_PACKAGE = Path(__file__).parent.parent
# A wheel has conf/ inside the package; a checkout has it beside the package.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf" / "config.yaml").is_file() else _PACKAGE.parent / "conf"
GROUPS = ("method", "executor")
# Each of these has a name, and options that belong to that name.
NAMED = ("executor", *PARTS)
# Under this key, a config holds the changes to the instance, by dotted key.
INSTANCE = "instance"
# The configs that take the user's own code and changes to the instance. Neither has a key until it is used.
_OPEN_CONFIGS = ("config", "sweep", "clearance")


def compose(name: str, words: Sequence[str], earlier: Mapping[str, Any] | None = None) -> Config:
    """`conf/<name>.yaml`, changed by the values of an `earlier` config and then by key=value `words`."""
    return compose_values(name, dict(parse_word(word) for word in words), earlier)


def compose_values(name: str, values: Mapping[str, Any], earlier: Mapping[str, Any] | None = None) -> Config:
    """Like `compose`, with values by dotted key in place of words."""
    values = overlay(dict(flatten(earlier or {})), values)
    own = _take_own(values) if name in _OPEN_CONFIGS else {}
    groups = {key: values[key] for key in GROUPS if key in values and key in _load(name, ())}
    for group, option in groups.items():
        if option not in group_options(group):
            code = ", or package.module:function" if group in PARTS and name in _OPEN_CONFIGS else ""
            raise InputError(
                f"{group}: {option!r} is unknown; use one of: {', '.join(group_options(group))}{code}"
            )
    config = copy.deepcopy(_load(name, tuple(f"{group}={option}" for group, option in groups.items())))
    for key, value in values.items():
        if key not in groups:
            _assign(config, key, value)
    return _resolve(config | own)


def overlay(lower: Mapping[str, Any], upper: Mapping[str, Any]) -> Config:
    """Both sets of values, less the lower options of a method or other part that is now another."""
    changed = tuple(f"{key}." for key in NAMED if key in upper and upper[key] != lower.get(key, upper[key]))
    kept = {key: value for key, value in lower.items() if key not in upper and not key.startswith(changed)}
    return kept | dict(upper)


def group_options(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def config_text(config: Mapping[str, Any]) -> str:
    return yaml.safe_dump(json.loads(json.dumps(config, default=json_value)), sort_keys=False)


def flatten(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every value with its dotted key, as a word would set it."""
    for key, value in config.items():
        if isinstance(value, Mapping) and value:
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield (prefix[:-1] if key == "name" and prefix[:-1] in NAMED else f"{prefix}{key}"), value


def json_value(value: Any) -> Any:
    """Lets callers of the Python API pass numpy's numbers and arrays, and paths."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def load_config(name: str, choices: Sequence[str], folder: Path | None = None) -> Config:
    """`conf/<name>.yaml` under Hydra's group `choices`, which may also be found in `folder`."""
    search_path = create_config_search_path(str(CONF))
    if folder is not None:
        search_path.prepend("command-line", f"file://{folder}", SearchPathQuery(provider="schema"))
    # Not hydra.compose, whose global state would clash with a caller's own Hydra application.
    loader = ConfigLoaderImpl(search_path)
    composed = loader.load_configuration(name, list(choices), RunMode.RUN, from_shell=False)
    config: Any = OmegaConf.to_container(composed)
    del config["hydra"]
    for part in name.split("/")[:-1]:
        config = config.get(part, config)
    return config


_load = cache(load_config)


def _take_own(values: Config) -> Config:
    """Take the user's code with its options, and the changes to the instance, out of `values`."""
    own: Config = {}
    for part in PARTS:
        if part in GROUPS and not names_code(values.get(part)):
            continue
        name, options = values.pop(part, None), _take_under(values, part)
        if name is not None:
            own[part] = {"name": check_code_name(part, name)}
            for key, value in options.items():
                _set_option(own[part], part, key, value)
        elif options:
            raise InputError(f"{part}.{next(iter(options))}: there is no {part}; add {part}=module:function")
    if changes := _take_under(values, INSTANCE):
        own[INSTANCE] = changes
    if INSTANCE in values:
        raise InputError("instance: name the instance without instance=, or change it by instance.KEY=value")
    return own


def _take_under(values: Config, head: str) -> Config:
    return {key.partition(".")[2]: values.pop(key) for key in list(values) if key.startswith(f"{head}.")}


def _set_option(node: Config, part: str, key: str, value: Any) -> None:
    if key.partition(".")[0] == "name":
        raise InputError(f"{part}.{key}: an option cannot be called name; choose the {part} by {part}=...")
    *path, last = key.split(".")
    for step in path:
        if not isinstance(node.get(step), dict):
            node[step] = {}
        node = node[step]
    node[last] = copy.deepcopy(value)


def _assign(config: Config, key: str, value: Any) -> None:
    """Set a key that exists, or an entry of a map by id such as `pin.at_least`."""
    *path, last = key.split(".", 2 if key.startswith("pin.") else -1)
    node: Any = config
    for part in path:
        node = node.get(part) if isinstance(node, dict) else None
    by_id = key.startswith(("pin.at_least.", "pin.at_most."))
    if not isinstance(node, dict) or (last not in node and not by_id) or key.removesuffix(".name") in GROUPS:
        raise InputError(_unknown_key(config, key))
    if key in ID_LISTS:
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
    if dot and group in GROUPS and group in config:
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
