"""The generators by name. Each name is a file of conf/generate/."""

from typing import Any

from lbbd.config import compose_values, group_options, validate
from lbbd.errors import InputError
from lbbd.generators.roxborough import RoxboroughOptions, generate_roxborough
from lbbd.generators.synthetic import SyntheticOptions, generate_synthetic
from lbbd.problem.instance import Instance


def generate(name: str, /, **options: Any) -> Instance:
    """Draw an instance, as `lbbd generate NAME key=value ...` does. The same options give the same one."""
    names = group_options("generate")
    if name not in names:
        raise InputError(f"{name!r} is not a generator; use one of: {', '.join(names)}")
    config = compose_values(f"generate/{name}", options)
    if name == "roxborough":
        return generate_roxborough(validate(RoxboroughOptions, config))
    return generate_synthetic(validate(SyntheticOptions, config), name)
