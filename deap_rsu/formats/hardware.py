"""The hardware file: unit types, and what it costs to install one. docs/sites.md describes it."""

from pathlib import Path
from typing import Any

from deap_rsu.errors import InputError
from deap_rsu.formats.yaml_file import read_yaml
from deap_rsu.model.hardware import DEFAULT_HARDWARE, Hardware
from deap_rsu.validation import validate


def read_hardware(path: Path) -> Hardware:
    """Read and check a catalogue. With no `types`, it has the default ones."""
    values = read_yaml(path)
    if not values:
        raise InputError(f"{path} is empty. Give any of `types`, `installation_cost` and `radio`.")
    if isinstance(values, dict):
        values = {"types": DEFAULT_HARDWARE.model_dump()["types"]} | values
        values["types"] = _named(values["types"], f"{path}: types")
        if isinstance(values["types"], dict):
            for name, unit_type in values["types"].items():
                _check_capacities(unit_type, f"{path}: types.{name}.capacity")
    return validate(Hardware, values, str(path))


def _check_capacities(unit_type: Any, source: str) -> None:
    if isinstance(unit_type, dict) and isinstance(unit_type.get("capacity"), dict):
        unit_type["capacity"] = _named(unit_type["capacity"], source)
        for app, capacity in unit_type["capacity"].items():
            if isinstance(capacity, bool):
                raise InputError(f"{source}.{app}: must be a number of vehicles, not {capacity}.")


def _named(entries: Any, source: str) -> Any:
    """Make each key the text that a plan or an option would hold, as YAML reads `5100:` as a number."""
    if not isinstance(entries, dict):
        return entries
    named = {}
    for key, entry in entries.items():
        if isinstance(key, bool) or not isinstance(key, str | int) or not str(key).strip():
            raise InputError(f"{source}: {key!r} is not a name. Write some text, in quotes.")
        if (name := str(key).strip()) in named:
            raise InputError(f"{source}: {name!r} appears twice. Rename or remove one.")
        named[name] = entry
    return named
