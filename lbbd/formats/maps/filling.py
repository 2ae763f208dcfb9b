"""Filling in an instance's document from its map and its fires."""

from pathlib import Path
from typing import Any

from lbbd.errors import InputError
from lbbd.formats.maps.settings import MapSettings


def fill(document: dict[str, Any], settings: MapSettings, folder: Path, notes: list[str]) -> set[str]:
    raise InputError(f"{folder}: no format of map or fire can be read yet; give distances and deadlines")
