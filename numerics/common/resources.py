"""Finds the icon and the templates, in a checkout as in an installed copy."""

from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]


def resource_path(name: str) -> Path:
    """Return a file of resources/, which the wheel and the installers place inside bilmor_gui."""
    installed = _ROOT / "bilmor_gui" / "resources"
    return (installed if installed.is_dir() else _ROOT / "resources") / name
