"""The cores and the cache folder that fits may use."""

import os
from pathlib import Path


def cache_folder() -> Path | None:
    """YEARCLASS_CACHE, or the user's cache folder. An empty YEARCLASS_CACHE turns caching off."""
    chosen = os.environ.get("YEARCLASS_CACHE")
    if chosen == "":
        return None
    try:
        home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(chosen) if chosen else Path(home) / "yearclass"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


def cores() -> int:
    """YEARCLASS_THREADS, or all the cores that are available, within a container's quota."""
    if (chosen := os.environ.get("YEARCLASS_THREADS", "")).isdecimal():
        return max(1, int(chosen))
    from loky import cpu_count

    return int(cpu_count())
