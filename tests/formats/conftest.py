import pytest

from lbbd.formats.instances import load_with_notes
from tests.formats.town import TOWN


@pytest.fixture
def load(tmp_path):
    """Reads the town with some tables replaced. Gives the instance and its notes."""
    written = set()

    def load(settings="", **tables):
        for old in written:
            old.unlink()
        written.clear()
        for name, content in (TOWN | {"settings": f"setting,value\n{settings}"} | tables).items():
            if content is not None:
                path = tmp_path / (name if "." in name else f"{name}.csv")
                path.write_bytes(content.encode() if isinstance(content, str) else content)
                written.add(path)
        instance, notes = load_with_notes(tmp_path)
        return instance, "\n".join(notes)

    return load
