"""The outline of a slick, as the share of each cell that it covers."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from yearclass.arrays import Array
from yearclass.errors import InputError
from yearclass.io.results import read_json
from yearclass.io.text import fold
from yearclass.spawning.maps.systems import any_crs, library, moved, projected_crs

MAX_EXPOSURES = 50
_TO_PPM = {"tpah_ppm": 1.0, "tpah_ppb": 0.001}


class Dose(NamedTuple):
    ppm: float
    days: float | None


class Slick(NamedTuple):
    """`cover` [part, cell] has a part for each of the `doses`, or one part if there are none.

    Parts do not overlap: where polygons do, the highest concentration counts.
    """

    cover: Array
    doses: tuple[Dose, ...]

    @property
    def whole(self) -> Array:
        return cast(Array, np.minimum(self.cover.sum(axis=0), 1))


def read_slick(path: Path, xy: Array, cell_size: float, crs: str | None) -> Slick:
    """Coordinates are longitude and latitude, as the standard says, unless the file names another
    system or its numbers are too large to be degrees; then they are the grid's own.
    """
    shapely, content = library("shapely"), read_json(path)
    try:
        features = content["features"] if content["type"] == "FeatureCollection" else [content]
        polygons = [
            shapely.make_valid(shapely.geometry.shape(f.get("geometry", f))) for f in features
        ]
        properties = [dict(feature.get("properties") or {}) for feature in features]
        named = content["crs"]["properties"]["name"] if content.get("crs") else None
    except (
        AttributeError,
        KeyError,
        TypeError,
        ValueError,
        IndexError,
        shapely.errors.ShapelyError,
    ):
        raise InputError(f"{path}: not GeoJSON with polygons, and a named system if any.") from None
    if not polygons or any(not polygon.area > 0 for polygon in polygons):
        raise InputError(f"{path}: a slick is one or more polygons, and nothing else.")
    polygons = _placed(polygons, named, crs, str(path))
    given = [_dose(own, f"{path}, polygon {n}") for n, own in enumerate(properties, start=1)]
    if None in given and any(given):
        raise InputError(
            f"{path}, polygon {given.index(None) + 1}: has no concentration, but others do."
        )
    doses = sorted({d for d in given if d}, key=lambda d: (d.ppm, d.days or 0), reverse=True)
    if len(doses) > MAX_EXPOSURES:
        raise InputError(
            f"{path}: has {len(doses)} different exposures; the limit is {MAX_EXPOSURES}."
        )
    taken, cover = shapely.Polygon(), []
    for dose in doses or given[:1]:
        part = shapely.union_all([p for p, own in zip(polygons, given, strict=True) if own == dose])
        cover.append(_cover(part.difference(taken), xy, cell_size))
        taken = taken.union(part)
    bounds = (*(xy.min(axis=0) - cell_size / 2), *(xy.max(axis=0) + cell_size / 2))
    if not taken.intersects(shapely.box(*bounds)):
        raise InputError(
            f"{path}: the slick lies outside the grid. Are the coordinate systems the same, and is "
            "longitude first?"
        )
    return Slick(np.array(cover), tuple(doses))


def _placed(polygons: list[Any], named: object, crs: str | None, place: str) -> list[Any]:
    shapely = library("shapely")
    in_degrees = np.abs(shapely.total_bounds(polygons)).max() <= 360
    if not in_degrees and named is None:
        return polygons
    if not crs:
        raise InputError(
            f'{place}: to place the slick, set the grid\'s crs in the settings, such as "EPSG:3035".'
        )
    name = "EPSG:4326" if named is None or str(named).upper().endswith("CRS84") else str(named)
    code = re.search(r"(EPSG|ESRI)\b.*?(\d+)$", name.upper())
    source = any_crs(":".join(code.groups()) if code else name, place)
    if source.is_geographic != in_degrees:
        raise InputError(f"{place}: its coordinates do not fit the system that it names, {name}.")
    target = projected_crs(crs, "setting 'crs'")
    return [
        shapely.make_valid(
            shapely.transform(
                shapely.segmentize(polygon, polygon.length / 2000),
                lambda points: moved(points, source, target, place),
            )
        )
        for polygon in polygons
    ]


def _dose(properties: dict[str, Any], place: str) -> Dose | None:
    values: dict[str, float] = {}
    for name, most in {**dict.fromkeys(_TO_PPM, 1e6), "exposure_days": 365}.items():
        for key, value in properties.items():
            if fold(key) == fold(name) and value is not None:
                try:
                    values[name] = float(value)
                except (TypeError, ValueError):
                    values[name] = math.nan
                if not 0 <= values[name] <= most:
                    raise InputError(f"{place}: {key} must be a number from 0 to {most:,.0f}.")
    ppm = [values[name] * factor for name, factor in _TO_PPM.items() if name in values]
    if len(ppm) > 1:
        raise InputError(f"{place}: give tpah_ppm or tpah_ppb, not both.")
    return Dose(ppm[0], values.get("exposure_days")) if ppm else None


def _cover(outline: Any, xy: Array, size: float) -> Array:
    """The share of each square cell that lies inside."""
    shapely, shares = library("shapely"), np.zeros(len(xy))
    if outline.is_empty:
        return shares
    shapely.prepare(outline)
    west, south, east, north = outline.bounds
    near = np.flatnonzero(
        ((xy > (west - size, south - size)) & (xy < (east + size, north + size))).all(axis=1)
    )
    cells = shapely.box(*(xy[near] - size / 2).T, *(xy[near] + size / 2).T)
    within = shapely.contains(outline, cells)
    edge = shapely.intersects(outline, cells) & ~within
    shares[near[within]] = 1
    shares[near[edge]] = shapely.area(shapely.intersection(cells[edge], outline)) / size**2
    return shares
