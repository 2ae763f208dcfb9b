"""Imported by each worker of a local Ray as it starts, to have it ready for its first task sooner."""

from ray.util import serialization_addons

from lbbd.execution.on_ray.worker import own_runner

own_runner()
# Workers pass only bytes on, so they need not spend time and memory on importing pyarrow and pydantic.
serialization_addons.apply = lambda serialization_context: None
