"""Imported by each worker of a local Ray as it starts, so that it is ready before the first task comes."""

from ray.util import serialization_addons

from lbbd.execution.on_ray.worker import own_runner

own_runner()
# Workers pass only bytes on, so they need not spend time and memory on importing pyarrow and pydantic.
serialization_addons.apply = lambda serialization_context: None
