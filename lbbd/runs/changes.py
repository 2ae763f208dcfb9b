"""`instance.KEY=value`: changing an instance for one run."""

import copy
from collections.abc import Collection, Mapping
from typing import Any

from lbbd.errors import InputError
from lbbd.formats.faults import collector_paused
from lbbd.formats.instances import build_instance
from lbbd.problem.consistency import did_you_mean
from lbbd.problem.instance import Instance

_IDS_SHOWN = 20


def change_instance(instance: Instance, changes: Mapping[str, Any]) -> Instance:
    """`changes` are values by dotted key, in which list items go by id. Raises InputError."""
    if not changes:
        return instance
    with collector_paused():
        data = instance.model_dump(mode="json", by_alias=True)
    ids = {place.id for place in instance.places} | {t.id for t in instance.vehicle_types}
    for key, value in changes.items():
        _change(data, key, copy.deepcopy(value), ids)
    try:
        return build_instance(data)
    except InputError as error:
        keys = ", ".join(f"instance.{key}" for key in changes)
        raise InputError(f"{keys}: {instance.name} cannot be changed so: {error}") from None


def _change(node: Any, key: str, value: Any, ids: Collection[str]) -> None:
    rest = key
    while True:
        above = f"instance.{key}".removesuffix(f".{rest}")
        if isinstance(node, dict):
            step: Any = _first_step(rest, [*node, *ids])
            name = step
        elif isinstance(node, list) and all(isinstance(item, dict) and "id" in item for item in node):
            names = [item["id"] for item in node]
            if (name := _first_step(rest, names)) not in names:
                hint = did_you_mean(name, names) or f"; it has: {', '.join(names[:_IDS_SHOWN]) or 'none'}"
                raise InputError(f"instance.{key}: {above} has no {name!r}{hint}")
            step = names.index(name)
        else:
            raise InputError(f"instance.{key}: {above} has no parts by name; set the whole of it")
        if rest == name:
            node[step] = value
            return
        if isinstance(node, dict) and node.get(step) is None:
            node[step] = {}
        node, rest = node[step], rest[len(name) + 1 :]


def _first_step(key: str, names: Collection[str]) -> str:
    """An id may hold dots itself, so the longest one that fits is meant."""
    fitting = (name for name in names if f"{key}.".startswith(f"{name}."))
    return max(fitting, key=len, default=key.partition(".")[0])
