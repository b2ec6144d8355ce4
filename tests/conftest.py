import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if os.name == "nt":  # Off screen, Qt finds no font on Windows.
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(os.environ["WINDIR"], "Fonts")))

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

DEFAULT_MODELS = Path(__file__).resolve().parents[2] / "shared" / "models"


@pytest.fixture(scope="session")
def models():
    """The folder of third-party benchmark models, which the project does not ship."""
    folder = Path(os.environ.get("BILMOR_MODELS", DEFAULT_MODELS))
    if not folder.is_dir():
        pytest.skip("third-party models are absent; set BILMOR_MODELS to their folder")
    return folder
