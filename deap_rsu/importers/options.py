"""What the user asked of `import`, and how to ask them for what is unclear."""

import shlex
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from deap_rsu.errors import InputError
from deap_rsu.formats.extras import import_extra as import_extra

DEFAULT_MAX_LENGTH = 500.0
DEFAULT_PEAK_SHARE = 0.1
FLOW_PERIODS = ("hour", "day")
KMH_PER_UNIT = {"kmh": 1.0, "mph": 1.609344, "mps": 3.6}
DECIMAL_MARKS = {"point": ".", "comma": ","}
HOURS_PER_UNIT = {"seconds": 1 / 3600, "minutes": 1 / 60, "hours": 1.0}


class Box(NamedTuple):
    """Degrees. `west` is above `east` if the box crosses the 180th meridian."""

    west: float
    south: float
    east: float
    north: float

    def __str__(self) -> str:
        return ",".join(map(str, self))


@dataclass(frozen=True)
class Options:
    """One field for each argument of the command. None means that the user did not say."""

    source: Path
    out: Path
    traffic: Path | None = None
    nodes: Path | None = None
    layer: str | None = None
    id: str | None = None
    name: str | None = None
    crs: str | None = None
    swap_xy: bool | None = None
    flow: str | None = None
    flow_per: str | None = None
    peak_share: float | None = None
    speed: str | None = None
    speed_unit: str | None = None
    decimal_mark: str | None = None
    encoding: str | None = None
    time_unit: str | None = None
    period: str | None = None
    road_classes: Path | None = None
    bbox: Box | None = None
    max_length: float | None = None
    force: bool | None = None

    def given(self) -> dict[str, Any]:
        """The options that are set, by their flag."""
        values = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "source"}
        return {flag_of(name): value for name, value in values.items() if value is not None}

    def other_inputs(self) -> list[Path]:
        """The files that are read beside the source."""
        return [path for path in (self.traffic, self.nodes, self.road_classes) if path]

    def ask(self, problem: str, **changes: Any) -> InputError:
        """An error that ends with the user's own command, changed so as to solve `problem`."""
        changed = replace(self, **changes)
        words = ["deap-rsu", "import", str(changed.source)]
        for flag, value in changed.given().items():
            words += [flag] if value is True else [flag, str(value)]
        return InputError(f"{problem}\n  {shlex.join(words)}")


def flag_of(name: str) -> str:
    """The flag that sets the field `name` of `Options`."""
    return f"--{name.replace('_', '-')}"
