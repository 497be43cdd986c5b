"""Lowestoft and SAM files: their layout, which file is which, SAM's settings, and `reader`."""
