"""Run files: one HDF5 file for each finished run. docs/results.md describes the format."""

import io
import json
import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from deap_rsu import __version__
from deap_rsu.errors import InputError
from deap_rsu.files import write_atomically
from deap_rsu.search.front import Front, History, pack_plans, unpack_plans
from deap_rsu.search.limits import Bound

FORMAT_VERSION = 1
_PACKAGES = ("deap", "h5py", "moocore", "numba", "numpy", "pyproj", "scipy", "scoop", "shapely")


class DamagedFile(InputError):
    """A stored file that cannot be read whole."""


@dataclass(frozen=True)
class RunInfo:
    """What a run is. Each field is a root attribute of its file; `settings` is JSON there."""

    scenario: str  # Unique in a study.
    algorithm: str  # Unique in a study: the method's name, with the settings that a grid varies.
    run: int
    seed: int
    roads: str  # The roads' label, with any caveat.
    application: str
    traffic: str
    method: str  # The built-in name or the import path.
    settings: Mapping[str, Any]
    deterministic: bool
    inputs_hash: str


@contextmanager
def creating(path: Path) -> Iterator[h5py.File]:
    """Yield an empty HDF5 file that becomes `path`, whole, if the block succeeds."""
    # Built in memory, as HDF5 does not recover from a failed write, such as on a full disk.
    image = io.BytesIO()
    with h5py.File(image, "w", libver=("v110", "v110")) as file:
        file.attrs["format_version"] = FORMAT_VERSION
        yield file
    write_atomically(path, image.getvalue())


@contextmanager
def reading(path: Path) -> Iterator[h5py.File]:
    """Yield a stored file. Whatever is missing or corrupt in it raises DamagedFile."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            if (found := int(file.attrs["format_version"])) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {found}, from a later deap-rsu. Upgrade to open it."
                )
            yield file
    except (InputError, FileNotFoundError, PermissionError):
        raise
    except (OSError, KeyError, ValueError, RuntimeError, TypeError) as error:
        raise DamagedFile(f"{path} is damaged, or was not written by deap-rsu: {error}") from None


def write_arrays(group: h5py.Group, arrays: Mapping[str, np.ndarray]) -> None:
    """Store arrays with checksums, so that damage shows when they are read."""
    for name, values in arrays.items():
        if values.ndim and values.size:
            compression = "gzip" if values.nbytes > 2048 else None
            group.create_dataset(name, data=values, fletcher32=True, compression=compression)
        else:
            group[name] = values


def read_arrays(group: h5py.Group) -> dict[str, np.ndarray]:
    """Undo `write_arrays`."""
    return {name: np.asarray(dataset[()]) for name, dataset in group.items()}


def write_info(file: h5py.File, info: RunInfo) -> None:
    file.attrs.update(asdict(info) | {"settings": json.dumps(info.settings), "versions": _versions()})


def read_info(file: h5py.File) -> RunInfo:
    values = {entry.name: file.attrs[entry.name] for entry in fields(RunInfo)}
    values = {
        name: value.item() if isinstance(value, np.generic) else value for name, value in values.items()
    }
    return RunInfo(**values | {"settings": json.loads(values["settings"])})


def write_front(file: h5py.File, front: Front) -> None:
    objectives = {"cost": front.cost, "qos": front.qos} | (
        {} if front.bound is None else {"bound": front.bound}
    )
    write_arrays(file.create_group("front"), objectives)
    write_arrays(file.create_group("plans"), pack_plans(front.plans))
    file["plans"].attrs["genes"] = front.genes
    series = asdict(front.history)
    file.create_group("history").attrs["reference_cost"] = series.pop("reference_cost")
    write_arrays(file["history"], series)


def read_history(file: h5py.File) -> History:
    history = file["history"]
    return History(**read_arrays(history), reference_cost=float(history.attrs["reference_cost"]))


def read_front(file: h5py.File) -> Front:
    objectives = read_arrays(file["front"])
    plans = unpack_plans(**read_arrays(file["plans"]))
    genes = int(file["plans"].attrs["genes"])
    return Front(
        objectives["cost"], objectives["qos"], plans, genes, read_history(file), objectives.get("bound")
    )


def write_bound(file: h5py.File, bound: Bound) -> None:
    write_arrays(file.create_group("bound"), asdict(bound))


def read_bound(file: h5py.File) -> Bound | None:
    return Bound(**read_arrays(file["bound"])) if "bound" in file else None


@cache
def _versions() -> str:
    ours = {"deap-rsu": __version__, "python": platform.python_version()}
    return json.dumps(ours | {name: version(name) for name in _PACKAGES})
