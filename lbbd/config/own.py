"""The user's own config file, Hydra groups and callables, as plain values by dotted key."""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from lbbd.config.code import PARTS, code_name, import_code, names_code
from lbbd.config.composing import (
    GROUPS,
    INSTANCE,
    NAMED,
    Config,
    compose_values,
    flatten,
    group_options,
    json_value,
    load_config,
    overlay,
)
from lbbd.errors import InputError
from lbbd.formats.text import read_text, user_path

PathLike = str | os.PathLike[str]

_MAX_BYTES = 2**20
# Hydra reports a file that it cannot take in any of these ways.
_UNREADABLE = (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError, RecursionError)
# In a `defaults` list, these ask for what is done anyway.
_IMPLIED = ("_self_", "config", "sweep", "clearance")


class OwnConfig:
    """`file` is `--config`, and `folder` is `--config-dir`."""

    def __init__(self, file: PathLike | None = None, folder: PathLike | None = None) -> None:
        self._file = None if file is None else user_path(file)
        self._folder = None if folder is None else user_path(folder).absolute()
        if self._folder is not None and not self._folder.is_dir():
            raise InputError(f"--config-dir: {folder} is no folder; give the one that holds method/")
        self._choices: dict[tuple[str, str], Config] = {}
        self._callables: dict[str, Callable[..., Any]] = {}
        self._named: set[str] = set()
        # The file that set each key, to be named if its value is refused.
        self._origins: dict[str, Path] = {}
        self._values = {} if self._file is None else self._file_values(self._file)

    def under(self, values: Mapping[str, Any]) -> Config:
        """`values` over the file's, with callables named and the user's own groups spelt out."""
        for key in values:
            self._origins.pop(key, None)
        laid = overlay(self._values, self._spell_out({k: self.plain(k, v) for k, v in values.items()}))
        self._named.update(laid[part] for part in PARTS if names_code(laid.get(part)))
        return laid

    def code(self, part: str, name: str) -> Callable[..., Any]:
        """What `name` stands for. It is imported only if it came through `under`, and so from the user."""
        if name in self._callables:
            return self._callables[name]
        if name not in self._named:
            other = "method=certified" if part == "method" else f"{part}=null"
            raise InputError(
                f"the folder's run used {part}={name}, and no code is imported on a folder's word; "
                f"give that {part} again, or go on with {other}"
            )
        return import_code(part, name)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put the file's name before a complaint about one of its keys."""
        try:
            yield
        except InputError as error:
            if origin := self._origins.get(str(error).partition(":")[0]):
                raise InputError(f"{origin}: {error}") from None
            raise

    def plain(self, key: str, value: Any) -> Any:
        """`value` as a config can store it. A callable is kept here, under the name that is returned."""
        if key in PARTS and callable(value):
            name = code_name(value)
            while self._callables.setdefault(name, value) is not value:
                name += "'"
            return name
        return json.loads(json.dumps(value, default=lambda item: _storable(key, item)))

    def _file_values(self, path: Path) -> Config:
        content = _read_yaml(path)
        chosen = _defaults(path, content.pop("defaults", []))
        self._origins.update(dict.fromkeys(chosen, path))
        with self.blamed():
            listed = self._spell_out(chosen)
            self._origins.update(dict.fromkeys(dict(flatten(content)), path))
            return overlay(listed, self._spell_out(dict(flatten(content))))

    def _spell_out(self, values: Mapping[str, Any]) -> Config:
        chosen: Config = {}
        plain: Config = {}
        for key, value in values.items():
            if (choice := self._choice(key, value)) is not None:
                chosen = overlay(chosen, choice)
            elif key.partition(".")[0] in (INSTANCE, *NAMED) and (key, value) != (INSTANCE, {}):
                plain.update(flatten({key: value}))
            elif key != INSTANCE:
                plain[key] = value
        for key in plain.keys() & chosen.keys():
            self._origins.pop(key, None)
        return overlay(chosen, plain)

    def _choice(self, group: str, option: Any) -> Config | None:
        """The values that `group=option` stands for, if the user's folder has that group."""
        if self._folder is None or not isinstance(option, str | int) or names_code(option):
            return None
        if (group, str(option)) not in self._choices:
            paths = {path.stem: path for path in (self._folder / group).glob("*.y*ml")}
            known = [*paths, *group_options(group)] if group in GROUPS else list(paths)
            if paths and str(option) not in known:
                raise InputError(f"{group}: {option!r} is unknown; use one of: {', '.join(sorted(known))}")
            if (path := paths.get(str(option))) is None:
                return None
            self._choices[group, str(option)] = values = _group_values(path)
            self._origins.update(dict.fromkeys(values, path))
        return self._choices[group, str(option)]


def _group_values(path: Path) -> Config:
    group, option, content = path.parent.name, path.stem, _read_yaml(path)
    if path.suffix != ".yaml":
        raise InputError(f"{path}: Hydra reads only files that end in .yaml; rename it")
    if group in GROUPS and option in group_options(group):
        # Hydra would read ours of that name, and pass over the user's in silence.
        return dict(flatten({group: {"name": option, **content}}))
    try:
        config = load_config("config", [f"{'+' * (group not in GROUPS)}{group}={option}"], path.parent.parent)
    except _UNREADABLE as error:
        raise InputError(f"{path}: {_first_line(error)}; check its defaults list") from None
    if group in NAMED and "name" not in config.get(group, {}):
        raise InputError(f"{path}: says which {group} nowhere; add a line `name:`, as in conf/{group}/")
    usual = dict(flatten(compose_values("config", {})))
    changed = {group, *(key for key in GROUPS if config[key].get("name") != usual[key])}
    return {
        key: value
        for key, value in flatten(config)
        if key.partition(".")[0] in changed or key in content or (key, value) not in usual.items()
    }


def _read_yaml(path: Path) -> Config:
    text = read_text(path, [], _MAX_BYTES)
    try:
        content: Any = OmegaConf.to_container(OmegaConf.create(text)) if _is_map(text) else None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: not valid YAML: {error.problem}; correct it") from None
    except _UNREADABLE as error:
        raise InputError(f"{path}: cannot be read as a config: {_first_line(error)}") from None
    if content is None:
        raise InputError(
            f"{path}: is no config; write a line `key: value` for each setting, as in `model: 1`"
        )
    if str(content.get("format")).startswith("lbbd-"):
        raise InputError(f"{path}: is in the format {content['format']}, not a config; check the arguments")
    return {str(key): value for key, value in content.items()}


def _is_map(text: str) -> bool:
    node = yaml.compose(text, yaml.SafeLoader)
    return node is None or isinstance(node, yaml.MappingNode)


def _defaults(path: Path, entries: Any) -> Config:
    """The groups that a Hydra `defaults` list chooses."""
    chosen: Config = {}
    for entry in entries if isinstance(entries, list) else [entries]:
        if isinstance(entry, dict):
            chosen |= {str(key).removeprefix("override ").lstrip("/ "): v for key, v in entry.items()}
        elif str(entry).lstrip("/") not in _IMPLIED:
            raise InputError(f"{path}: defaults: {entry!r} chooses no group; write it as `- method: paper`")
    return chosen


def _storable(key: str, item: Any) -> Any:
    if hasattr(item, "tolist") or isinstance(item, os.PathLike):
        return json_value(item)
    if isinstance(item, Mapping):
        return dict(item)
    if isinstance(item, Iterable):
        return list(item)
    raise InputError(f"{key}: should be a number, text, or a list or map of them, not {type(item).__name__}")


def _first_line(error: Exception) -> str:
    return (str(error).strip().splitlines() or [type(error).__name__])[0]
