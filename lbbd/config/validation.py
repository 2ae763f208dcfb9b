"""From a composed config to frozen settings."""

import json
from collections.abc import Mapping
from functools import cache
from typing import Any, TypeVar, cast, get_type_hints

from pydantic import TypeAdapter, ValidationError

from lbbd.config.code import PARTS, names_code
from lbbd.config.composing import GROUPS, INSTANCE, json_value
from lbbd.errors import InputError
from lbbd.settings import Settings

Model = TypeVar("Model")


def validate(cls: type[Model], values: Mapping[str, Any], prefix: str = "") -> Model:
    """`values` as a dataclass or pydantic model. InputError names every wrong key, after `prefix`."""
    try:
        # By way of JSON, strict mode takes lists for tuples and 1 for 1.0, but not true for 1.
        return _adapter(cast(Any, cls)).validate_json(json.dumps(values, default=json_value), strict=True)
    except ValidationError as error:
        raise InputError("\n".join(_complaint(prefix, item) for item in error.errors())) from error


def to_settings(config: Mapping[str, Any]) -> Settings:
    """The settings of a composed config. A group's options go to the field named after its choice."""
    values = {key: value for key, value in config.items() if key not in (INSTANCE, *PARTS)}
    for group in GROUPS:
        options = dict(config[group])
        values[group] = choice = options.pop("name")
        if options and not names_code(choice):
            # Checked apart first, so that a complaint names the key as the user wrote it.
            validate(get_type_hints(Settings)[choice], options, prefix=f"{group}.")
            values[choice] = options
    settings = validate(Settings, values)
    if settings.method != "certified" and not names_code(settings.method):
        if settings.risk.weight > 0:
            raise InputError(
                f"risk.weight: method={settings.method} cannot plan for risk; use method=certified"
            )
        if "router" in config:
            raise InputError(f"router: method={settings.method} calls no router; use method=certified")
    if settings.address is not None and settings.executor != "ray":
        raise InputError("address: a cluster needs executor=ray; remove one of the two")
    return settings


@cache
def _adapter(cls: Any) -> TypeAdapter[Any]:
    return TypeAdapter(cls)


def _complaint(prefix: str, error: Mapping[str, Any]) -> str:
    place = [str(part) for part in error["loc"]]
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if not place:
        return message
    return f"{prefix}{'.'.join(place)}: {message}, not {error['input']!r}"
