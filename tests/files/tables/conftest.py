import pytest

from htga_ray.files.tables import advice


@pytest.fixture
def untried_choices(monkeypatch):
    """Trying each choice for the message takes longest, and leaves the choices as they are."""
    monkeypatch.setattr(advice, "_MOST_TRIED", 0)
