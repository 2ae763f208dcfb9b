import pytest

for _library in ("osmium", "pyogrio", "pyproj", "rasterio", "shapely"):
    pytest.importorskip(_library, reason="the extra geo is not installed")
