"""A page from a template, with its style, scripts and plotly.js inside it."""

import importlib.util
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from lbbd._version import __version__
from lbbd.errors import RunError

_ASSETS = Path(__file__).parent / "assets"


def render(
    template: str, scripts: Iterable[str], filters: Mapping[str, Callable[..., Any]], **context: Any
) -> str:
    environment = Environment(
        loader=FileSystemLoader(_ASSETS), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(filters)
    return environment.get_template(template).render(
        version=__version__,
        style=(_ASSETS / "style.css").read_text("utf-8"),
        script="\n".join((_ASSETS / name).read_text("utf-8") for name in scripts),
        plotly=_plotly_script(),
        **context,
    )


def _plotly_script() -> str:
    """Read from plotly's files: importing the package would take longer than all the rest."""
    package = importlib.util.find_spec("plotly")
    if package is None or package.origin is None:
        raise RunError("the report needs plotly; install it with `pip install plotly`")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
