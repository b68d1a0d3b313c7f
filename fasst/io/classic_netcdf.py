"""The least size of a classic netCDF file, from the layout in Unidata's format specification.

The library reads zeros beyond the end of such a file, and does not tell where its data ends.
Spare room that a writer left after the header cannot be seen, and is not counted.
"""

import math
from typing import Any

import numpy as np

_TAG = 4  # bytes that give the kind of a list, or the type of a value
_COUNT_AND_OFFSET_BYTES = {
    "NETCDF3_CLASSIC": (4, 4),
    "NETCDF3_64BIT_OFFSET": (4, 8),
    "NETCDF3_64BIT_DATA": (8, 8),
}


def least_size(dataset: Any) -> int:
    """In bytes; 0 for the HDF5 formats, whose library checks for itself."""
    if dataset.file_format not in _COUNT_AND_OFFSET_BYTES:
        return 0
    return _header(dataset, *_COUNT_AND_OFFSET_BYTES[dataset.file_format]) + _data(dataset)


def _header(dataset: Any, count: int, offset: int) -> int:
    def listed(entries: dict[str, int]) -> int:
        names = sum(count + _padded(len(name.encode())) for name in entries)
        return _TAG + count + names + sum(entries.values())

    def attributes(owner: Any) -> int:
        values = {name: owner.getncattr(name, encoding="latin-1") for name in owner.ncattrs()}
        return listed({name: _TAG + count + _padded(_bytes(v)) for name, v in values.items()})

    dimensions = dict.fromkeys(dataset.dimensions, count)
    variables = {
        name: (variable.ndim + 2) * count + attributes(variable) + _TAG + offset
        for name, variable in dataset.variables.items()
    }
    return _TAG + count + listed(dimensions) + attributes(dataset) + listed(variables)


def _data(dataset: Any) -> int:
    fixed: list[int] = []
    record: list[int] = []
    records = 0
    for variable in dataset.variables.values():
        if variable.ndim and variable.get_dims()[0].isunlimited():
            records, *shape = variable.shape
            record.append(math.prod(shape) * variable.dtype.itemsize)
        else:
            fixed.append(math.prod(variable.shape) * variable.dtype.itemsize)
    if len(record) == 1:  # a lone variable's records are packed
        record, records = [record[0] * records], min(records, 1)
    whole = sum(map(_padded, fixed)) + records * sum(map(_padded, record))
    last = (record if records else fixed or [0])[-1]
    return whole - (_padded(last) - last)  # the padding at the very end may be left off


def _bytes(value: Any) -> int:
    return len(value) if isinstance(value, str | bytes) else np.asarray(value).nbytes


def _padded(size: int) -> int:
    return size + -size % 4
