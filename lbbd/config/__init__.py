"""From `conf/`, the user's own files and key=value words to validated settings. Only this knows Hydra."""

from lbbd.config.composing import Config, compose, compose_values, config_text, flatten, group_options
from lbbd.config.validation import to_settings, validate
from lbbd.config.words import parse_sweep_word, parse_word

__all__ = [
    "Config",
    "compose",
    "compose_values",
    "config_text",
    "flatten",
    "group_options",
    "parse_sweep_word",
    "parse_word",
    "to_settings",
    "validate",
]
