"""A small hill, and ways to pack it as portals do."""

import io
import tarfile
import zipfile

import numpy as np
import rasterio
from rasterio import Affine
from scipy.io import netcdf_file

from support.ground import UTM

Y, X = np.indices((24, 30)) * 10.0
NORTH_FIRST = Affine(10, 0, 500_000, 0, -10, 5_200_240)


def ground(x, y):
    return 600 + 0.05 * x + 0.12 * y + 9 * np.sin(x / 50) * np.cos(y / 40)


Z = ground(X, Y)  # southern row first


def tiff(*bands, dtype="float32", crs=UTM, place=NORTH_FIRST, names=(), **profile):
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", *bands[0].shape[::-1], len(bands), crs, place, dtype, **profile) as file:
            file.write(np.array(bands)[:, ::-1].astype(dtype))
            for index, name in enumerate(names, 1):
                file.set_band_description(index, name)
        return memory.read()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(members, packing=""):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode=f"w:{packing}") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def write_netcdf(path, variables, time=None, unit="m", cell=10.0, mapping=None, start=0, **attributes):
    """`time` is its values and its attributes."""
    axes = {"time": time} if time else {}
    axes |= {
        name: (start + np.arange(count) * cell, {"units": unit, "axis": name.upper()})
        for name, count in zip("yx", Z.shape, strict=True)
    }
    with netcdf_file(path, "w") as file:

        def add(name, dimensions, values, said):
            variable = file.createVariable(name, "d", dimensions)
            variable[...] = values
            for key, value in said.items():
                setattr(variable, key, value)

        for name, (values, said) in axes.items():
            file.createDimension(name, len(values))
            add(
                name,
                (name,),
                values,
                said | ({"standard_name": f"projection_{name}_coordinate"} if name in "xy" else {}),
            )
        if mapping:
            add("crs", (), 0, mapping)
        for name, values in variables.items():
            add(name, tuple(axes), values, attributes | ({"grid_mapping": "crs"} if mapping else {}))
    return path
