"""The data files that ship with the package."""

from importlib import resources
from pathlib import Path


def bundled(name: str) -> Path:
    return Path(str(resources.files("yearclass"))) / "data" / name
