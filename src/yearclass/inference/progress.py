"""How long-running calls report on themselves."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Told the stage, and the steps done and planned in it. Planned is 0 where it is unknown."""


def silent(stage: str, done: int, planned: int) -> None:
    """The default: no display."""
