"""The generators by name. Each name is a file of conf/generate/."""

from typing import Any

from lbbd.config import compose_values, group_options, validate
from lbbd.errors import InputError
from lbbd.generators.roxborough import RoxboroughOptions, generate_roxborough
from lbbd.generators.synthetic import SyntheticOptions, generate_synthetic
from lbbd.generators.towns import TownOptions, generate_town
from lbbd.problem.instance import Instance

_TOWNS = ("homes", "region", "registry")


def generate(name: str, /, **options: Any) -> Instance:
    """Draw an instance, as `lbbd generate NAME key=value ...` does. The same options give the same one."""
    names = group_options("generate")
    if name not in names:
        raise InputError(f"{name!r} is not a generator; use one of: {', '.join(names)}")
    config = compose_values(f"generate/{name}", options)
    if name == "roxborough":
        return generate_roxborough(validate(RoxboroughOptions, config))
    if name in _TOWNS:
        return generate_town(validate(TownOptions, config), name)
    return generate_synthetic(validate(SyntheticOptions, config), name)
