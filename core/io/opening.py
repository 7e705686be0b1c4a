"""The files that the user chose are opened here: archives are unpacked, and the heights picked out."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..base.errors import InputError
from .archives import is_archive, unpack
from .datasets import Band, PointSource
from .extensions import AMBIGUOUS_EXTENSIONS, EXTENSIONS, MESH_EXTENSIONS, POINT_EXTENSIONS, RASTER_EXTENSIONS
from .file_types import read_dataset, read_magic
from .foreign_formats import refuse_foreign_format
from .product_layers import choose_height_layers, is_companion, warn_of_mixed_surfaces
from .request import ReadRequest
from .sidecars import find_sidecar

_SIDECARS = (".prj", ".hdr", ".dbf", ".shx", ".cpg", ".stx", ".wld", ".tfw", ".pgw", ".sgrd", ".mtl")
_SURVEYS = RASTER_EXTENSIONS + POINT_EXTENSIONS + MESH_EXTENSIONS
MAX_NAMED = 6  # files in a note
PASSED_OVER = "The heights are taken from"  # how the note on an archive's other files begins


@contextmanager
def open_datasets(paths: list[Path], request: ReadRequest) -> Iterator[list[Band | PointSource]]:
    """Yield the bands and point sources that `paths` hold. Archives stay unpacked until the block ends."""
    with tempfile.TemporaryDirectory(prefix="terralapse-", ignore_cleanup_errors=True) as scratch:
        try:
            yield [
                each
                for index, path in enumerate(drop_sidecars(paths))
                for each in _open(path, request, Path(scratch, str(index)))
            ]
        except OSError as error:
            raise InputError(f"Cannot read {error.filename or paths[0]}: {error.strerror or error}.") from error


def drop_sidecars(paths: list[Path]) -> list[Path]:
    """Return each data file once, where its label, header or other sidecar was chosen too, or instead."""
    return list({data.absolute(): data for data in map(find_data_file, paths)}.values())


def find_data_file(path: Path) -> Path:
    """Return the file that a sidecar belongs to, and any other file itself."""
    extension = path.suffix.lower()
    if extension in _SIDECARS and path.is_file():
        path = find_sidecar(path, *((".shp",) if extension in (".dbf", ".shx", ".cpg") else EXTENSIONS)) or path
    for ending in (".aux.xml", ".ovr", ".xml"):
        if path.name.lower().endswith(ending) and (owner := Path(str(path)[: -len(ending)])).suffix and owner.is_file():
            return owner
    return (find_sidecar(path, ".lbl") if path.suffix.lower() == ".img" else None) or path


def _open(path: Path, request: ReadRequest, folder: Path) -> list[Band | PointSource]:
    """Return the dataset in a file, or the datasets in an archive, which is unpacked into `folder`."""
    head = read_magic(path)
    if not is_archive(path, head):
        return [read_dataset(path, head, request)]
    refuse_foreign_format(path, head, by_extension=True)
    folder.mkdir()
    members = unpack(path, folder, lambda inner: not is_companion(inner))
    if any(member.name in ("[Content_Types].xml", "mimetype") for member in members):
        raise InputError(f"{path.name} is a spreadsheet or document. Save it as CSV.")
    try:
        found = _open_members(sorted(members), folder, request)
    except InputError as error:
        raise InputError(f"In {path.name}: {error}") from error
    if not found:
        raise InputError(f"{path.name} holds no elevation file. Unpack it, and choose the file with the heights.")
    taken = [each.name for each in found]
    found[0].notes.extend(warn_of_mixed_surfaces(taken))
    if passed := [
        each.name for each in drop_sidecars(members) if each.suffix.lower() in _SURVEYS and each.name not in taken
    ]:
        found[0].notes.append(
            f"{PASSED_OVER} {_list_names(taken)}, and not from {_list_names(sorted(passed))}. For another, unpack it."
        )
    return [replace(found[0], name=path.name)] if len(found) == 1 else found


def _open_members(members: list[Path], folder: Path, request: ReadRequest) -> list[Band | PointSource]:
    """Return the heights among an archive's files: rasters, or else points, or else meshes, or else tables."""

    def read(files: list[Path]) -> list[Band | PointSource]:
        found = [read_dataset(each, read_magic(each), request) for each in files]
        return choose_height_layers(
            [replace(a, member=b.relative_to(folder).as_posix()) for a, b in zip(found, files, strict=True)]
        )

    if len(members) == 1:
        return read(members)
    plain = [each for each in members if not is_companion(each)]
    pictures: list[Band | PointSource] = []
    for kinds in (RASTER_EXTENSIONS, POINT_EXTENSIONS, MESH_EXTENSIONS, None, AMBIGUOUS_EXTENSIONS):
        if kinds is None:  # beside a survey in a format that is not read, a picture or a text only describes it
            files = [each for each in plain if _is_landxml(each)]
            for each in [] if files or pictures else plain:
                if each.suffix.lower() not in (".pdf", ".xls", ".xlsx", ".kml", ".kmz", ".gml") and each.stat().st_size:
                    refuse_foreign_format(each, read_magic(each), by_extension=True)
        else:
            files = drop_sidecars([each for each in plain if each.suffix.lower() in kinds])
        found = read(files)
        if found and not (isinstance(found[0], Band) and found[0].is_picture):
            return found
        pictures = pictures or found
    # Every name looks like a companion's, as "Slope failure 2019.tif" does.
    others = drop_sidecars([each for each in members if each.suffix.lower() in _SURVEYS and each not in plain])
    return read(others) or pictures


def _is_landxml(path: Path) -> bool:
    return path.suffix.lower() == ".xml" and path.stat().st_size > 0 and b"<LandXML" in read_magic(path)


def _list_names(names: list[str]) -> str:
    return ", ".join(names[:MAX_NAMED]) + (f" and {len(names) - MAX_NAMED:,} more" if len(names) > MAX_NAMED else "")
