"""What run files and scan files share: checksummed HDF5, with a description in JSON."""

import io
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..errors import InputError, quoted
from ..numerics.arrays import Array

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LARGEST_DATASET = 2e9  # Bytes. HDF5 lets a small file claim a huge array.


@dataclass(frozen=True)
class Kind:
    noun: str
    version: int
    reader: str

    @property
    def format(self) -> bytes:
        return f"rdmft-lab {self.noun}".encode()


RUN = Kind("run", 5, "load")
SCAN = Kind("scan", 1, "load_scan")


def packed(kind: Kind, about: Mapping[str, Any], arrays: Mapping[str, Array]) -> bytes:
    buffer = io.BytesIO()
    # Fixed-length text and this version of HDF5 put every byte under a checksum.
    with h5py.File(buffer, "w", libver=("v110", "v110")) as file:
        file.attrs.update(
            format=np.bytes_(kind.format), version=kind.version, about=np.bytes_(json.dumps(about))
        )
        for path, values in arrays.items():
            file.create_dataset(path, data=values, fletcher32=True)
    return buffer.getvalue()


@contextmanager
def opened(
    path: str | os.PathLike[str] | bytes, *wanted: Kind
) -> Iterator[tuple[h5py.File, dict[str, Any]]]:
    """The file and its description. Whatever is wrong with it becomes an `InputError`."""
    noun = wanted[0].noun
    name = f"the {noun}" if isinstance(path, bytes) else quoted(Path(path).name, 100)
    try:
        stream = io.BytesIO(path) if isinstance(path, bytes) else Path(path).open("rb")  # noqa: SIM115
        with stream, h5py.File(stream, "r") as file:
            kind = next((k for k in (RUN, SCAN) if file.attrs.get("format") == k.format), None)
            if kind is None:
                raise InputError(f"it is not an RDMFT Lab {noun} file.")
            if kind not in wanted:
                raise InputError(f"it holds a {kind.noun}, which `{kind.reader}` reads.")
            if (version := file.attrs["version"]) > kind.version:
                raise InputError(f"it has format version {version}. Upgrade RDMFT Lab to read it.")
            yield file, json.loads(file.attrs["about"])
    except InputError as error:
        raise InputError(f"Cannot load {name}: {error}") from error
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"Cannot load {name}: {error.strerror}.") from error
    except Exception as error:  # HDF5 and PySCF report damage in many ways.
        raise InputError(f"Cannot load {name}: it is damaged, or not a {noun} file.") from error


def redescribed(contents: bytes, **about: Any) -> bytes:
    """A run file or a scan file, with these entries of its description replaced."""
    with opened(contents, RUN, SCAN) as (_, before):
        description = np.bytes_(json.dumps(before | about))
    buffer = io.BytesIO(contents)
    with h5py.File(buffer, "r+", libver=("v110", "v110")) as file:
        file.attrs["about"] = description
    return buffer.getvalue()


def array(file: h5py.File, path: str) -> Any:
    dataset = file[path]
    if dataset.nbytes > _LARGEST_DATASET or dataset.external or dataset.is_virtual:
        raise InputError(f"it is damaged: {path} is too large or stored elsewhere.")
    return dataset[()]
