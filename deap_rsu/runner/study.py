"""From an experiment file to a study: its manifest, and the scenarios that its tasks need."""

import json
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from deap_rsu import loading
from deap_rsu.errors import InputError, unknown
from deap_rsu.model.buildings import Buildings
from deap_rsu.model.hardware import Hardware
from deap_rsu.model.roads import Roads
from deap_rsu.model.scenario import Scenario, fingerprint
from deap_rsu.results.manifest import RESULTS, AlgorithmEntry, Manifest, ScenarioEntry, digest
from deap_rsu.runner.experiment import Experiment, Grid, expand, read_experiment
from deap_rsu.search.algorithms import BUILT_IN, configure


@dataclass(frozen=True)
class PlannedStudy:
    """All that a worker needs to perform any task. It reads none of the user's files."""

    folder: Path
    manifest: Manifest
    scenarios: dict[str, Scenario]  # By `ScenarioEntry.key`.
    import_paths: tuple[str, ...]  # Where a user's algorithms are looked for, besides PYTHONPATH.


def plan_study(path: Path, folder: Path | None = None) -> PlannedStudy:
    """Read and check an experiment and every file that it names. Nothing is written."""
    experiment = read_experiment(path)
    import_paths = (str(path.parent.absolute()), str(Path.cwd()))
    with importing_from(import_paths):
        algorithms = [
            entry
            for method, grids in experiment.algorithms.items()
            for entry in _algorithm_entries(method, grids, experiment.seed, f"{path}: algorithms")
        ]
    # Otherwise a slip here would show only once the whole study had run.
    names = dict.fromkeys(name for entry in algorithms for name in (entry.method, entry.label))
    if experiment.analysis.ours not in (None, *names):
        raise InputError(f"{path}: analysis.ours: {unknown('algorithm', experiment.analysis.ours, names)}")
    with _blaming(str(path)):
        scenarios = list(_scenarios(experiment, path.parent))
    entries = [_scenario_entry(scenario) for scenario in scenarios]
    manifest = Manifest(
        name=experiment.name,
        seed=experiment.seed,
        runs=experiment.runs,
        bound=experiment.bound,
        scenarios=entries,
        algorithms=algorithms,
        analysis=experiment.analysis.model_dump(mode="json"),
    )
    by_key = {entry.key: scenario for entry, scenario in zip(entries, scenarios, strict=True)}
    return PlannedStudy(folder or RESULTS / experiment.name, manifest, by_key, import_paths)


@contextmanager
def importing_from(folders: Iterable[str]) -> Iterator[None]:
    """Look for modules in `folders` too, but last, so that no file there can hide a library."""
    added = [folder for folder in dict.fromkeys(folders) if folder not in sys.path]
    sys.path += added
    try:
        yield
    finally:
        sys.path[:] = [folder for folder in sys.path if folder not in added]


def _scenarios(experiment: Experiment, base: Path) -> Iterator[Scenario]:
    def locate(text: str | None, *words: str) -> loading.Source | None:
        return None if text is None else _locate(text, base, *words)

    with _blaming("hardware"):
        hardware = loading.load_hardware(locate(experiment.hardware))
    for whole, own_buildings in _maps(experiment.roads, base):
        with _blaming("sites"):
            sites = loading.load_sites(locate(experiment.sites), whole, hardware)
        with _blaming("candidates"):
            sites = loading.add_candidates(
                locate(experiment.candidates, loading.JUNCTIONS), sites, whole, hardware
            )
        with _blaming("buildings"):
            source = locate(experiment.buildings, loading.NO_BUILDINGS)
            buildings = loading.load_buildings(source, own_buildings, whole, hardware)
        for count in experiment.region:
            roads = whole
            if count is not None:
                roads = replace(whole.most_central(count), name=f"{whole.name}, {count} central roads")
            for app in experiment.applications or _default_applications(hardware):
                for traffic in experiment.traffic:
                    with _blaming("applications"):
                        scenario = Scenario(
                            roads, hardware, app, traffic, experiment.traffic_seed, sites, buildings
                        )
                    yield scenario


def _default_applications(hardware: Hardware) -> list[str]:
    try:
        return [hardware.default_application]
    except InputError:
        raise InputError(
            f"applications: add this key, with any of {', '.join(hardware.applications)}."
        ) from None


def _maps(sources: list[str], base: Path) -> list[tuple[Roads, Buildings | None]]:
    with _blaming("roads"):
        maps = [loading.load_map(_locate(source, base, *loading.DEMOS)) for source in sources]
    # The first of two files with one name keeps it, so that adding the second keeps the first's runs.
    names = Counter[str]()
    for index, (source, (roads, buildings)) in enumerate(zip(sources, maps, strict=True)):
        if names[roads.name]:
            maps[index] = replace(roads, name=f"{roads.name} [{source}]"), buildings
        names[roads.name] += 1
    return maps


def _locate(text: str, base: Path, *words: str) -> loading.Source:
    """A path as the experiment means it, unless the text is one of the `words` that name no file."""
    if text in words:
        return text
    return base / (Path(text).expanduser() if text.startswith("~/") else text)


@contextmanager
def _blaming(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _scenario_entry(scenario: Scenario) -> ScenarioEntry:
    inputs_hash, words = fingerprint(scenario), [scenario.roads.name, scenario.app, scenario.traffic]
    return ScenarioEntry(
        label=scenario.label,
        key=_folder_name(words, digest(inputs_hash, *words)),
        roads=scenario.roads.label,
        caveat=scenario.roads.caveat,
        application=scenario.app,
        traffic=scenario.traffic,
        genes=scenario.genes,
        inputs_hash=inputs_hash,
    )


def _algorithm_entries(method: str, grids: list[Grid], seed: int, source: str) -> list[AlgorithmEntry]:
    written = list(expand(grids))
    algorithms = [configure(method, settings, source) for settings in written]
    varying = [
        name
        for name in dict.fromkeys(name for settings in written for name in settings)
        if len({repr(algorithm.settings.get(name, ...)) for algorithm in algorithms}) > 1
    ]
    # Defaults stay out of the key, so that writing one out, or a release that adds one, keeps every run.
    defaults = configure(method, {}).settings if method in BUILT_IN else {}
    entries: dict[str, AlgorithmEntry] = {}
    for algorithm in algorithms:
        settings = dict(algorithm.settings)
        varied = {name: settings[name] for name in varying if name in settings}
        chosen = {name: value for name, value in sorted(settings.items()) if defaults.get(name, ...) != value}
        key = _folder_name([method, *_assignments(chosen)], digest(seed, method, chosen))
        label = f"{method}({', '.join(_assignments(varied))})" if varied else method
        if key in entries:
            raise InputError(f"{source}: {label} is listed twice. Remove one.")
        entries[key] = AlgorithmEntry(
            label=label,
            key=key,
            method=method,
            settings=settings,
            varied=varied,
            deterministic=algorithm.deterministic,
        )
    return list(entries.values())


def _assignments(settings: dict[str, Any]) -> list[str]:
    """Text that could be read as a number or the like keeps its quotes, so that labels stay distinct."""
    return [
        f"{name}={value if _is_word(value) else json.dumps(value, ensure_ascii=False)}"
        for name, value in settings.items()
    ]


def _is_word(value: object) -> bool:
    return isinstance(value, str) and value.isidentifier() and value not in ("true", "false", "null")


def _folder_name(words: list[str], identity: str) -> str:
    """Readable, safe on any file system, and unique."""
    readable = re.sub(r"[^a-z0-9.]+", "-", " ".join(words).lower())[:60].strip("-.")
    return f"{readable}-{identity[:10]}".lstrip("-")
