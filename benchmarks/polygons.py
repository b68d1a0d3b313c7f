"""Ten times the polygons costs at most 15 times the time.

    python benchmarks/polygons.py

Each case goes from the file to areas, borders and outlines, with 1,000 and 10,000 polygons.
"""

import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import shapely

from fasst.errors import FasstWarning
from fasst.parallel.cores import one_blas_thread
from fasst.parameters.regions import read_regions
from fasst.scenario.regions import RegionsSpec

COUNTS = (1_000, 10_000)
TARGET = 15.0
BOUNDS = (-70.0, -30.0, 10.0, 40.0)


def mosaic(count: int, shaken_degrees: float = 0.0) -> geopandas.GeoDataFrame:
    """Voronoi cells of about 20 vertices. Shaken, no two of them share a vertex."""
    random = np.random.default_rng(0)
    seeds = shapely.multipoints(random.uniform(BOUNDS[:2], BOUNDS[2:], (count, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(seeds))
    cells = shapely.segmentize(cells & np.array([shapely.box(*BOUNDS)]), 20 / np.sqrt(count))
    shifts = random.uniform(-shaken_degrees, shaken_degrees, (count, 2))
    points, cell = shapely.get_coordinates(cells, return_index=True)
    cells = shapely.set_coordinates(cells, points + shifts[cell])
    return geopandas.GeoDataFrame({"region": range(count)}, geometry=cells, crs=4326)


def saved(frame: geopandas.GeoDataFrame, path: Path) -> dict[str, Any]:
    """The `regions` section for a frame, once it is written."""
    frame.to_file(path)
    return {"file": path}


def grid(key: str, side: float) -> dict[str, Any]:
    """The `regions` section for cells over the same bounds, with land cut out."""
    return {"grid": {key: side, "bounds": BOUNDS}, "land": "world"}


CASES: dict[str, Callable[[int, Path], dict[str, Any]]] = {
    "GeoJSON": lambda n, stem: saved(mosaic(n), stem.with_suffix(".geojson")),
    "shapefile, land cut out": lambda n, stem: (
        saved(mosaic(n), stem.with_suffix(".shp")) | {"land": "world"}
    ),
    "GeoPackage, projected": lambda n, stem: saved(
        mosaic(n).to_crs(6933), stem.with_suffix(".gpkg")
    ),
    "a sliver or gap at every border": lambda n, stem: saved(
        mosaic(n, 2e-4), stem.with_suffix(".shp")
    ),
    "grid in degrees": lambda n, _: grid("cell_degrees", 60 / np.sqrt(n)),
    "grid in km": lambda n, _: grid("cell_km", 6900 / np.sqrt(n)),
}


def seconds(keys: dict[str, Any]) -> float:
    """The least processor time of three readings."""
    times = []
    for _ in range(3):
        start = time.process_time()
        read_regions(RegionsSpec(**keys)).outlines()
        times.append(time.process_time() - start)
    return min(times)


def main() -> int:
    """Print each case's times and their ratio; fail if one misses the target."""
    warnings.simplefilter("ignore", FasstWarning)
    worst = 0.0
    print(f"{'':32}{COUNTS[0]:>9,}{COUNTS[1]:>9,}    ratio (at most {TARGET:g})")
    for name, case in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            few, many = (seconds(case(n, Path(folder) / str(n))) for n in COUNTS)
        print(f"{name:32}{few:7.2f} s{many:7.2f} s{many / few:9.1f}", flush=True)
        worst = max(worst, many / few)
    return int(worst > TARGET)


if __name__ == "__main__":
    one_blas_thread()  # an idle thread spins, which would count as processor time
    sys.exit(main())
