import pytest

from lcusim import load_hamiltonian


@pytest.fixture
def read(tmp_path):
    """Load text or bytes from a file whose name says nothing about its format."""

    def load(content, **options):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_hamiltonian(path, **options)

    return load
