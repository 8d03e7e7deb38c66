import pytest


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file whose name tells nothing of its form."""

    def save(content):
        path = tmp_path / "input.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
