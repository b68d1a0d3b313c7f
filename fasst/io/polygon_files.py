"""Opens a file of polygons, whichever format it is in and whether or not it is zipped."""

import io
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path, PurePosixPath

from fasst.errors import InputError, Problem
from fasst.geography import gdal_formats
from fasst.geography.geojson import read_geojson
from fasst.geography.layer import Layer, choose_layer
from fasst.geography.limits import MAX_BYTES, MAX_GEOJSON_BYTES, check_limit
from fasst.io.decoding import decode, read_bytes, shown_path

_LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json")


def read_layer(path: Path, wanted: str | None) -> Layer:
    """The features of a file, whose format is told by its first bytes."""
    file = shown_path(path)
    try:
        content = read_bytes(path, MAX_BYTES)
        if content.startswith(b"PK"):
            return _read_zip(content, file, wanted)
        if content.startswith(gdal_formats.GEOPACKAGE_SIGNATURE):
            _refuse_pending_edits(path, file)
        parts = {".shp": content}
        if content.startswith(gdal_formats.SHAPEFILE_SIGNATURE):
            for suffix in gdal_formats.SHAPEFILE_PARTS:
                for sidecar in map(path.with_suffix, (suffix.upper(), suffix)):
                    if sidecar != path and sidecar.exists():
                        parts[suffix] = read_bytes(sidecar, MAX_BYTES)
        return _read(content, parts, file, wanted)
    except InputError as error:
        raise InputError(
            p if p.file or p.key else replace(p, key=("file",)) for p in error.problems
        ) from None


def _refuse_pending_edits(path: Path, file: str) -> None:
    """QGIS keeps even saved edits in SQLite's log beside the file, until it closes the layer."""
    log = Path(f"{path.resolve()}-wal")
    if log.is_file() and log.stat().st_size:
        message = (
            f"has edits that are still in {log.name}. Close it in the program that has it open; "
            "if none has, open and close it in a GIS."
        )
        raise InputError(Problem(message, file=file))


def _read(content: bytes, parts: dict[str, bytes], file: str, wanted: str | None) -> Layer:
    if content.startswith(gdal_formats.GEOPACKAGE_SIGNATURE):
        return gdal_formats.read_geopackage(content, file, wanted)
    if wanted is not None:
        message = f"{file} is not a GeoPackage or a zip, so it has no layers. Remove this key."
        raise InputError(Problem(message, ("layer",)))
    if content.startswith(gdal_formats.SHAPEFILE_SIGNATURE):
        return gdal_formats.read_shapefile(parts, file)
    check_limit(len(content), MAX_GEOJSON_BYTES, "bytes of GeoJSON", "Simplify the polygons.")
    try:
        decoded = decode(content, file)
    except InputError:
        message = "is not GeoJSON, a .shp, a GeoPackage or a zip. Export the polygons as one."
        raise InputError(Problem(message, file=file)) from None
    return replace(read_geojson(decoded.text, file), guessed_encoding=decoded.guess)


def _read_zip(content: bytes, file: str, wanted: str | None) -> Layer:
    """Members are read into memory, never extracted."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        members = {
            PurePosixPath(member.filename.replace("\\", "/")): member
            for member in archive.infolist()
        }
        paths = [p for p in members if p.suffix.lower() in _LAYER_SUFFIXES and p.name[0] != "."]
        paths = [p for p in paths if p.suffix.lower() != ".json"] or paths
        by_stem = {path.stem: path for path in paths}
        layers = by_stem if len(by_stem) == len(paths) else {str(path): path for path in paths}
        within = len(paths) == 1 and paths[0].suffix.lower() == ".gpkg"
        main = paths[0] if within else layers[choose_layer(wanted, list(layers), file)]
        needed = {
            path.suffix.lower(): member
            for path, member in members.items()
            if path.suffix.lower() in (*gdal_formats.SHAPEFILE_PARTS, main.suffix.lower())
            and (path.parent, path.stem.lower()) == (main.parent, main.stem.lower())
        }
        size = sum(member.file_size for member in needed.values())
        check_limit(size, MAX_BYTES, "bytes, once unzipped,", "Simplify the polygons.")
        parts = {suffix: _unzip(archive, member) for suffix, member in needed.items()}
    except (
        *(zipfile.BadZipFile, zlib.error),
        *(EOFError, OSError, OverflowError, RuntimeError, ValueError),
    ):
        message = "is a damaged or locked zip. Unzip it, and name the file of polygons."
        raise InputError(Problem(message, file=file)) from None
    content = parts[main.suffix.lower()]
    return _read(content, parts | {".shp": content}, f"{file}/{main}", wanted if within else None)


def _unzip(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """No more than the stated size, and only by methods that stop inflating there."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError
    with archive.open(member) as stream:
        return stream.read(member.file_size)
