"""The layers of a GeoPackage or of shapefiles, which are read like the sheets of a workbook."""

import shutil
import struct
import warnings
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import product
from pathlib import Path, PurePosixPath
from tempfile import mkdtemp
from typing import Any

import numpy as np

from uflsc_pyomo.formats.table_files import holds_layers, is_named_table
from uflsc_pyomo.formats.tables.cells.geometry import feature_grid, with_points, without_points
from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.formats.tables.cells.workbook import Workbook
from uflsc_pyomo.formats.tables.schema import COLUMNS
from uflsc_pyomo.formats.text import code_page_notes, encoding_of, opening
from uflsc_pyomo.runtime import InputError, require_memory

_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")  # of a shapefile; the last two are optional
_SHAPEFILE, _SQLITE = b"\0\0\x27\x0a", b"SQLite format 3\0"
_LENGTH = slice(24, 28)  # of a shapefile's header, in words of two bytes
_APPLICATION = slice(68, 70)  # of SQLite's header, where a GeoPackage has "GP"
_NO_CODE_PAGE = (b"\0", b"\x57")  # in a dBASE header: none, and "that of this computer"
_FIELD_BYTES, _NAME_BYTES = 32, 10  # of a column in a dBASE header, and of its name
_UNCUT = {each.name[:_NAME_BYTES]: each.name for table in COLUMNS.values() for each in table}
_AS_BYTES = "ISO-8859-1"  # keeps every byte; GDAL does not know Python's names of code pages
_STYLES = "layer_styles"  # a table that QGIS keeps for itself
_SHAPES = {2: "LineString", 3: "Polygon", 4: "MultiPoint", 5: "MultiLineString", 6: "MultiPolygon"}
_POINT_BYTES = {1: 21, 4: 30}  # in well-known binary, of a Point and of a MultiPoint of one
_BYTES_A_CELL = 120


class Layers:
    """GDAL opens addresses and many formats, going by name and content. So it is given only
    copies, under names of ours, of files that begin as these two formats do."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path, self._encoding = path, encoding
        self._folder = Path(mkdtemp(prefix="uflsc-"))
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        with opening(path):
            is_package = path.suffix.lower() == ".gpkg"
            self._copies = self._copy_package() if is_package else self._copy_shapefiles()
        self.sheets = list(self._copies)

    def grid(self, name: str) -> Grid:
        copy, notes = self._copies[name], list[str]()
        is_shapefile = copy.suffix == ".shp"
        layer, page = (None, self._code_page(copy, notes)) if is_shapefile else (name, None)
        with self._gdal() as pyogrio:
            about = pyogrio.read_info(copy, layer=layer)
            needed = _BYTES_A_CELL * about["features"] * (len(about["fields"]) + 2)
            require_memory(needed, f"{self.path}: the layer {name!r}", "Give a smaller one.")
            about, _, shapes, values = pyogrio.raw.read(
                copy,
                layer=layer,
                encoding=_AS_BYTES if page else None,
                force_2d=True,
                datetime_as_string=True,
            )
        columns = {}
        for header, cells in zip(about["fields"], values, strict=True):
            column = [header, *cells.tolist()]
            header, *column = [_recoded(cell, page) for cell in column] if page else column
            columns[_uncut(header) if is_shapefile else header] = column
        count = len(shapes) if shapes is not None else len(values[0]) if values else 0
        if self.path.suffix.lower() == ".shp":
            grid = feature_grid(str(self.path), self.path.name, columns, count)
        else:
            grid = feature_grid(f"{self.path}, layer {name!r}", f"Layer {name!r}", columns, count)
        grid = replace(grid, notes=tuple(notes))
        return grid if shapes is None or not count else _with_shapes(grid, shapes, about["crs"])

    def _copy_package(self) -> dict[str, Path]:
        copy = shutil.copyfile(self.path, self._folder / "map.gpkg")
        with copy.open("rb") as file:
            header = file.read(100)
        if not header.startswith(_SQLITE) or header[_APPLICATION] != b"GP":
            raise InputError(f"{self.path}: this is no GeoPackage. Export the layers as one.")
        # While QGIS has the file open, the latest edits are in this log.
        if (log := Path(f"{self.path}-wal")).is_file():
            shutil.copyfile(log, f"{copy}-wal")
        with self._gdal() as pyogrio:
            return {name: copy for name, _ in pyogrio.list_layers(copy) if name != _STYLES}

    def _copy_shapefiles(self) -> dict[str, Path]:
        copies: dict[str, Path] = {}
        parts = _zipped if self.path.suffix.lower() == ".zip" else _beside
        for name, data in parts(self.path):
            copy = copies.setdefault(name.stem, self._folder / f"{len(copies)}.shp")
            if (part := copy.with_suffix(name.suffix.lower())).exists():
                raise InputError(f"{self.path}: two files are called {name.name}. Keep one.")
            words = int.from_bytes(data[_LENGTH])
            if part == copy and not (data.startswith(_SHAPEFILE) and len(data) >= 2 * words):
                fault = f"{name.name} is no shapefile, or was cut short"
                raise InputError(f"{self.path}: {fault}. Export it again.", code="damaged")
            part.write_bytes(data)
        copies = {stem: copy for stem, copy in copies.items() if copy.exists()}
        for (stem, copy), ending in product(copies.items(), _PARTS[:3]):
            if not copy.with_suffix(ending).exists():
                remedy = "A shapefile is several files of one name: keep them together"
                raise InputError(f"{self.path}: {stem}{ending} is missing. {remedy}.")
        return copies

    def _code_page(self, copy: Path, notes: list[str]) -> str | None:
        """None leaves it to GDAL, which reads the one that the shapefile declares."""
        data = copy.with_suffix(".dbf").read_bytes()
        if copy.with_suffix(".cpg").exists() or data[29:30] not in _NO_CODE_PAGE:
            return None
        end = int.from_bytes(data[8:10], "little")
        fields = range(_FIELD_BYTES, end - _FIELD_BYTES, _FIELD_BYTES)
        names = [data[at : at + _NAME_BYTES].partition(b"\0")[0] for at in fields]
        records = b" ".join([*names, *data[end:].replace(b"\0", b" ").rstrip(b"\x1a").split()])
        if (found := encoding_of(records, self._encoding)) and not self._encoding:
            notes += code_page_notes(self.path, found, records.decode(found, "replace"))
        return found

    @contextmanager
    def _gdal(self) -> Iterator[Any]:
        try:
            import pyogrio.raw
            from pyogrio.errors import DataLayerError, DataSourceError
        except ImportError:
            raise InputError(
                f"{self.path}: shapefiles and GeoPackages are read with the package pyogrio. "
                "Install the extra gis, or: pip install pyogrio pyproj"
            ) from None
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Measured", UserWarning)  # M, like Z, is unused
                yield pyogrio
        except (DataLayerError, DataSourceError, UnicodeError) as error:
            said = str(error).replace(str(self._folder), "").rstrip(".")[:120]
            raise InputError(
                f"{self.path}: cannot be read ({said}). Export it again.", code="damaged"
            ) from None


Book = Workbook | Layers


def open_book(path: Path, encoding: str | None = None) -> Book:
    return Layers(path, encoding) if holds_layers(path) else Workbook(path)


def _recoded(cell: Any, page: str) -> Any:
    return cell.encode(_AS_BYTES).decode(page, "replace") if isinstance(cell, str) else cell


def _uncut(header: str) -> str:
    """A shapefile keeps ten letters of a header, so that opening_cost is saved as opening_co."""
    return _UNCUT.get(header.lower(), header) if len(header) == _NAME_BYTES else header


def _beside(path: Path) -> Iterator[tuple[PurePosixPath, bytes]]:
    path.stat()
    for each in sorted(path.parent.iterdir()):
        if each.stem == path.stem and each.suffix.lower() in _PARTS:
            with opening(each):
                yield PurePosixPath(each.name), each.read_bytes()


def _zipped(path: Path) -> Iterator[tuple[PurePosixPath, bytes]]:
    try:
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                name = PurePosixPath(member.filename.replace("\\", "/"))
                if name.name.startswith("._"):  # what macOS adds
                    continue
                if is_named_table(name):
                    remedy = "Unpack it, and give the folder"
                    raise InputError(f"{path}: {name} is not read from a zip file. {remedy}.")
                if name.suffix.lower() in _PARTS:
                    require_memory(member.file_size, f"{path}: {name}", "Give a smaller one.")
                    yield name, archive.read(member)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):  # the last: has a password
        raise InputError(f"{path}: this cannot be unpacked here. Unpack it first.") from None


def _with_shapes(grid: Grid, shapes: np.ndarray, crs: str | None) -> Grid:
    points = np.empty((len(shapes), 2))
    for row, shape in enumerate(shapes):
        if shape is None:
            return without_points(grid, row, None)
        order = "<" if shape[0] else ">"
        (kind,) = struct.unpack_from(f"{order}I", shape, 1)
        if len(shape) != _POINT_BYTES.get(kind):
            return without_points(grid, row, _SHAPES.get(kind, "collection"))
        points[row] = struct.unpack(f"{order}dd", shape[-16:])
    if (empty := np.isnan(points).any(axis=1)).any():
        return without_points(grid, int(empty.argmax()), None)
    return with_points(grid, points, crs)
