"""Opening a NetCDF file, within the limits of the library that reads it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

LOCK = threading.Lock()  # the NetCDF library is not thread-safe, even on separate files


@contextmanager
def open_netcdf(path: Path) -> Iterator[Any]:
    """The file as a netCDF4.Dataset. On Windows the library cannot open a path with letters outside ASCII."""
    import netCDF4

    path = path.resolve()  # an absolute path is never taken for a web address
    name, content = (path, None) if str(path).isascii() else ("memory", path.read_bytes())
    with LOCK, netCDF4.Dataset(name, memory=content) as file:
        yield file
