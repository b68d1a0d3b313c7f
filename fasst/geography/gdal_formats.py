"""Reads shapefiles and GeoPackages through geopandas.

GDAL would open whatever it recognises, addresses and virtual datasets included. So it is never
given the user's path: only a private copy, under a fixed name, of bytes whose signature is checked.
"""

import codecs
import re
import sqlite3
import struct
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from fasst.errors import InputError, Problem
from fasst.geography.layer import Layer, choose_layer
from fasst.geography.limits import MAX_FEATURES, check_limit, check_vertices

SHAPEFILE_SIGNATURE = b"\x00\x00\x27\x0a"
GEOPACKAGE_SIGNATURE = b"SQLite format 3\x00"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".cst")

_WESTERN_LANGUAGE_CODES = (0x00, 0x03, 0x57)


def read_shapefile(parts: Mapping[str, bytes], file: str) -> Layer:
    """A shapefile from the contents of its parts, by suffix."""
    _check_shapefile(parts, file)
    declared = _declared_encoding(parts.get(".cpg") or parts.get(".cst") or b"")
    # Latin-1 hands the bytes through, unless the .dbf names its code page, which GDAL then applies.
    raw = declared is not None or parts[".dbf"][29] in _WESTERN_LANGUAGE_CODES
    with _private_folder(file) as folder:
        # The .prj stays behind: an unreadable one would stop GDAL even when `crs` replaces it.
        for suffix in (".shp", ".shx", ".dbf"):
            (folder / f"layer{suffix}").write_bytes(parts[suffix])
        layer = _read(str(folder / "layer.shp"), file, encoding="ISO-8859-1" if raw else None)
    crs = parts.get(".prj", b"").removeprefix(codecs.BOM_UTF8).decode("latin-1").strip()
    layer = replace(layer, crs=crs or None)
    return _decoded(layer, declared) if raw else layer


def read_geopackage(content: bytes, file: str, wanted: str | None) -> Layer:
    """One layer of a GeoPackage."""
    with _private_folder(file) as folder:
        path = folder / "layers.gpkg"
        path.write_bytes(content)
        with closing(sqlite3.connect(path)) as database:
            name = choose_layer(wanted, _plain_layers(database, file), file)
            quoted = name.replace('"', '""')
            count = database.execute(f'SELECT count(*) FROM "{quoted}"').fetchone()[0]
        check_limit(count, MAX_FEATURES, "features", "Keep fewer.")
        return _read(f'GPKG:"{path}"' if ":" in str(path) else f"GPKG:{path}", file, layer=name)


def _plain_layers(database: sqlite3.Connection, file: str) -> list[str]:
    """The layers that are stored tables. Reading a view or a virtual table would run its code."""
    schema = database.execute("SELECT name, type, rootpage, sql FROM sqlite_master").fetchall()
    stored = {name.lower() for name, kind, page, _ in schema if kind == "table" and page}
    for name, kind, page, sql in schema:
        index = re.fullmatch(r'(?is)CREATE VIRTUAL TABLE ("[^"]*"|\w+) USING rtree\(.*', sql or "")
        virtual = kind == "table" and not page and not index
        if virtual or (kind == "view" and name.lower().startswith(("gpkg", "rtree"))):
            message = f"{name} is computed, not stored. Export the polygons to a new GeoPackage."
            raise InputError(Problem(message, file=file))
    rows = database.execute("SELECT table_name FROM gpkg_geometry_columns").fetchall()
    return [name for (name,) in rows if name.lower() in stored]


@contextmanager
def _private_folder(file: str) -> Iterator[Path]:
    """A temporary folder, within which any failure is the file's."""
    with tempfile.TemporaryDirectory(prefix="fasst-") as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield Path(folder)
        except (InputError, OSError):
            raise
        except Exception as error:  # GDAL, GEOS, SQLite and pandas each raise kinds of their own
            reason = str(error).replace(folder, "").partition("\n")[0][:200].rstrip(".")
            message = f"cannot be read ({reason}). Export it again from a GIS."
            raise InputError(Problem(message, file=file)) from None


def _read(source: str, file: str, **options: str | None) -> Layer:
    import geopandas
    import pyogrio

    info = pyogrio.read_info(source, **options)
    frame = geopandas.read_file(
        source, engine="pyogrio", on_invalid="fix", force_2d=True, fid_as_index=True, **options
    )
    geometries = np.asarray(frame.geometry.array, dtype=object)
    check_vertices(shapely.get_num_coordinates(geometries).sum())
    table = frame.drop(columns=frame.geometry.name)
    # pyogrio gives flags as 0.0 and 1.0 if one of them is blank.
    table = table.astype(dict.fromkeys(info["fields"][info["dtypes"] == "bool"], "boolean"))
    if key := info["fid_column"] or None:
        table[key] = table.index
    attributes = {
        str(name): column.astype(object).where(column.notna(), None).tolist()
        for name, column in table.items()
    }
    stated = frame.crs is not None and not frame.crs.name.startswith("Undefined")
    crs = frame.crs.to_wkt() if stated else None
    return Layer(file, geometries, attributes, crs, np.arange(len(frame)), primary_key=key)


def _check_shapefile(parts: Mapping[str, bytes], file: str) -> None:
    """GDAL reads what there is of a shapefile that was cut short, and drops the rest in silence."""
    if missing := [suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        message = f"lacks its {' and '.join(missing)}. Keep all parts of a shapefile together."
        raise InputError(Problem(message, file=file))
    shp, shx, dbf = parts[".shp"], parts[".shx"], parts[".dbf"]
    whole = len(dbf) >= 32 and all(
        len(part) >= 100
        and part.startswith(SHAPEFILE_SIGNATURE)
        and 2 * struct.unpack_from(">I", part, 24)[0] <= len(part)
        for part in (shp, shx)
    )
    if whole:
        records, header, width = struct.unpack_from("<IHH", dbf, 4)
        whole = records == (len(shx) - 100) // 8 and header + records * width <= len(dbf)
    if not whole:
        message = "is damaged: its .shp, .shx and .dbf are cut short or disagree. Copy it again."
        raise InputError(Problem(message, file=file))
    check_limit(records, MAX_FEATURES, "features", "Keep fewer.")
    words = np.frombuffer(shx, ">u4", 2 * records, 100)[1::2].sum(dtype=np.int64)
    check_vertices(words / 16)  # at most 32 bytes a vertex, with height and measure


def _declared_encoding(content: bytes) -> str | None:
    text = content[:64].decode("ascii", "ignore").strip().lower().removeprefix("ansi ")
    text = re.sub(r"^8859-?", "iso8859-", {"65001": "utf-8"}.get(text, text))
    try:
        "a".encode(text := f"cp{text}" if text.isdigit() else text)
    except (LookupError, ValueError):
        return None
    return text


def _decoded(layer: Layer, declared: str | None) -> Layer:
    """Attributes as text. Valid UTF-8 is no accident, so it outranks a declaration."""
    texts = {value for column in layer.attributes.values() for value in column} | {
        *layer.attributes
    }
    raw = {text: text.encode("latin-1", "replace") for text in texts if isinstance(text, str)}
    for encoding in ("utf-8", declared or "cp1252", "latin-1"):
        try:
            # A field of fixed width may end within a character, which this decoder holds back.
            decoder = codecs.getincrementaldecoder(encoding)
            final = encoding != "utf-8" or declared not in ("utf-8", "utf8")
            words: dict[object, str] = {
                text: decoder().decode(content, final) for text, content in raw.items()
            }
        except UnicodeError:
            continue
        break
    attributes = {
        words[name]: [words.get(value, value) for value in column]
        for name, column in layer.attributes.items()
    }
    guess = None if encoding in ("utf-8", declared) else encoding
    return replace(layer, attributes=attributes, guessed_encoding=guess)
