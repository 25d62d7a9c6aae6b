from tests.formats.series.conftest import read, refusal

__all__ = ["read", "refusal"]
