import pytest

from cpsched.formats.prices import read_prices
from cpsched.model import InputError
from cpsched.settings import Settings


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes from a file whose name gives nothing away."""

    def call(content, **flags):
        path = tmp_path / "download"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_prices(path, Settings.of(flags))

    return call


@pytest.fixture
def refusal(read):
    def call(content, **flags):
        with pytest.raises(InputError) as caught:
            read(content, **flags)
        return str(caught.value)

    return call
