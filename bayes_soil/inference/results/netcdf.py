"""netCDF-4 files of many small groups, read and written whole.

xarray opens them too, but its own reader and writer take seconds over so many variables, and import Dask.
"""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bayes_soil.files import atomic


@dataclass(frozen=True)
class Group:
    """`variables` leaves out the dimensions, and `units` has the attribute `unit` of each, or ""."""

    attributes: dict[str, Any]
    variables: dict[str, Any]
    units: dict[str, str]
    children: dict[str, "Group"]


def read_groups(path: Path) -> Group:
    """The root. Every value is read, so that a checksum anywhere can show damage."""
    import h5py

    def plain(value: Any) -> Any:
        value = "" if isinstance(value, h5py.Empty) else np.asarray(value).item()
        return value.decode() if isinstance(value, bytes) else value

    def read(node: Any) -> Group:
        members = {name: node[name] for name in node}
        data = {name: each for name, each in members.items() if isinstance(each, h5py.Dataset)}
        data = {name: each for name, each in data.items() if not each.is_scale}
        return Group(
            {name: plain(node.attrs[name]) for name in node.attrs if not name.startswith("_")},
            {name: each[...] for name, each in data.items()},
            {name: plain(each.attrs.get("unit", "")) for name, each in data.items()},
            {name: read(each) for name, each in members.items() if isinstance(each, h5py.Group)},
        )

    # Given a name, HDF5 would lock the file, which some shares cannot do.
    with path.open("rb") as opened, h5py.File(opened, "r") as file:
        return read(file)


def write_groups(datasets: Mapping[str, Any], path: Path, overwrite: bool = True) -> None:
    """Write xarray Datasets of numbers, each at its place in the file, whole or not at all."""
    import h5netcdf

    # Made in memory, because HDF5 does not survive a disk that fills under it.
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        for place, dataset in datasets.items():
            _write_group(file if place == "/" else file.create_group(place), dataset)
    with atomic(path, overwrite) as scratch:
        scratch.write_bytes(content.getvalue())


def _write_group(group: Any, dataset: Any) -> None:
    """By xarray's conventions for truth values and for coordinates, so that it reads the same back."""
    group.attrs.update(dataset.attrs)
    group.dimensions = dict(dataset.sizes)
    labels = " ".join(name for name in dataset.coords if name not in dataset.dims)
    for name, variable in dataset.variables.items():
        values, attributes = variable.values, dict(variable.attrs)
        if values.dtype == bool:
            values, attributes["dtype"] = values.astype(np.int8), "bool"
        if labels and name in dataset.data_vars:
            attributes["coordinates"] = labels
        checked = variable.encoding.get("fletcher32", False)
        group.create_variable(name, variable.dims, data=values, fletcher32=checked).attrs.update(attributes)
