"""A study among buildings works out each map's reach once, and keeps it in its folder for every worker."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from deap_rsu.model.reach.shadows import NO_SHADOWS, Shadows
from deap_rsu.model.scenario import Scenario, cast_shadows, fingerprint
from deap_rsu.progress import ReportProgress, ignore_progress
from deap_rsu.results import store
from deap_rsu.runner.claims import taking_turns


def reach_file(folder: Path, scenario: Scenario) -> Path:
    """All applications and traffic patterns of one map share a file."""
    same_map = replace(scenario, app=scenario.hardware.applications[0], traffic="normal")
    return folder / "reach" / f"{fingerprint(same_map)[:16]}.h5"


def stored_shadows(
    folder: Path, scenario: Scenario, threads: int | None = None, progress: ReportProgress = ignore_progress
) -> Shadows:
    """Read the map's file. If it is missing or damaged, one process makes it while the others wait."""
    path = reach_file(folder, scenario)
    with suppress(FileNotFoundError, store.DamagedFile):
        return _read(path)
    with taking_turns(folder, path.name):
        with suppress(FileNotFoundError, store.DamagedFile):
            return _read(path)
        shadows = cast_shadows(scenario, threads, progress)
        with store.creating(path, format_version=2) as file:
            store.write_arrays(file.create_group("reach"), shadows._asdict())
        return shadows


def _read(path: Path) -> Shadows:
    store.read_seal(path)
    with store.reading(path) as file:
        arrays = store.read_arrays(file["reach"])
    # HDF5 forgets that the fields are aligned, and kernels would be compiled again for the other type.
    return Shadows(arrays["stretches"].astype(NO_SHADOWS.stretches.dtype), arrays["ends"])
