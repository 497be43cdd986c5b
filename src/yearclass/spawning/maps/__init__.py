"""Coordinate systems, GeoTIFF files and slicks. These need the extra [maps]."""
