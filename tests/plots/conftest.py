import pytest
from matplotlib.figure import Figure


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(autouse=True)
def _few_pixels(monkeypatch):
    for module in ("raster", "drawing"):
        monkeypatch.setattr(f"pkac.plots.{module}.PIXELS", 96)
