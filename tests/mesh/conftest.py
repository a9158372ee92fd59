import pytest

import pkac


@pytest.fixture
def read(tmp_path, capfd):
    """Writes text or bytes to a file and reads it as a mesh, which must print nothing."""

    def reading(content, name="mesh"):
        file = tmp_path / name
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        try:
            return pkac.read_mesh(file)
        finally:
            assert capfd.readouterr() == ("", "")

    return reading
