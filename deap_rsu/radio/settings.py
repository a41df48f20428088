"""The radio file: what `calibrate` simulates. Its defaults are the paper's antennas and applications."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pydantic

from deap_rsu.errors import InputError, unknown
from deap_rsu.formats.hardware import _named
from deap_rsu.formats.yaml_file import read_yaml
from deap_rsu.model.hardware import DEFAULT_HARDWARE, MAX_PRICE
from deap_rsu.radio.channel import PRESETS, Channel
from deap_rsu.radio.link import MAX_RANGE, MIN_RANGE, MODULATIONS, Link
from deap_rsu.validation import Settings, validate

# The paper gives no power. This one was fitted so that its first antenna reaches its 243.12 m.
FITTED_POWER_DBM = -0.5
MAX_PACKETS_A_SECOND = 2000
_CARRIER_SENSE_OVER_NOISE_DB = 14

Direction = Literal["downlink", "uplink", "both"]
_MIN_DBM, _MAX_DBM = -40, 50
_MIN_DBI, _MAX_DBI = -20, 40


def _check_share(share: float) -> float:
    if share > 1:
        raise ValueError(f"{share:g} is over 1. Write a share, such as 0.99 for 99%.")
    return share


_Share = Annotated[float, pydantic.AfterValidator(_check_share)]


class Antenna(Settings):
    """One type of unit."""

    gain_dbi: float = pydantic.Field(ge=_MIN_DBI, le=_MAX_DBI)
    cost: float = pydantic.Field(ge=0.01, le=MAX_PRICE)
    power_dbm: float | None = pydantic.Field(default=None, ge=_MIN_DBM, le=_MAX_DBM)


class Application(Settings):
    """The stream of each car, and what all cars' packets together must achieve."""

    packet_bytes: int = pydantic.Field(ge=1, le=2304)
    rate_kbps: float = pydantic.Field(ge=0.1)
    min_delivery: _Share = pydantic.Field(ge=0.01)
    max_delay_ms: float = pydantic.Field(gt=0, le=10_000)
    direction: Direction | None = None

    @pydantic.model_validator(mode="after")
    def _check_rate(self) -> Self:
        if self.packets_a_second > MAX_PACKETS_A_SECOND:
            raise ValueError(
                f"a car would have {self.packets_a_second:,.0f} packets a second, and the limit is "
                f"{MAX_PACKETS_A_SECOND:,}. Lower rate_kbps, which is in kilobits, or raise packet_bytes."
            )
        return self

    @property
    def packets_a_second(self) -> float:
        return self.rate_kbps * 1000 / (8 * self.packet_bytes)


class RangeMethod(Settings):
    min_delivery: _Share = pydantic.Field(default=2 / 3, ge=0.05, le=0.99)
    seeds: int = pydantic.Field(default=15, ge=2, le=1000)
    seconds: float = pydantic.Field(default=60, ge=1, le=1000)


class CapacityMethod(Settings):
    seeds: int = pydantic.Field(default=3, ge=2, le=1000)
    packets: int = pydantic.Field(default=4000, ge=100, le=1_000_000)
    max_cars: int = pydantic.Field(default=1000, ge=1, le=5000)


PAPER_ANTENNAS = {
    name: Antenna(gain_dbi=gain, cost=DEFAULT_HARDWARE.types[name].cost)
    for name, gain in {"t1": 6, "t2": 9, "t3": 12}.items()
}
PAPER_APPLICATIONS = {
    # The paper asks for 100%, which under fading only luck can give.
    "data": Application(packet_bytes=238, rate_kbps=19.04, min_delivery=0.99, max_delay_ms=100),
    "voice": Application(packet_bytes=238, rate_kbps=25, min_delivery=0.16, max_delay_ms=400),
    "video": Application(packet_bytes=791, rate_kbps=384, min_delivery=0.0833, max_delay_ms=400),
}


class RadioSettings(Settings):
    """A whole radio file."""

    power_dbm: float = pydantic.Field(default=FITTED_POWER_DBM, ge=_MIN_DBM, le=_MAX_DBM)
    car_power_dbm: float | None = pydantic.Field(default=None, ge=_MIN_DBM, le=_MAX_DBM)
    car_gain_dbi: float = pydantic.Field(default=0, ge=_MIN_DBI, le=_MAX_DBI)
    noise_dbm: float = pydantic.Field(default=-99, ge=-130, le=-40)
    carrier_sense_dbm: float | None = pydantic.Field(default=None, le=0)
    modulation: str = "bpsk"
    channel: Channel = PRESETS["urban"]
    direction: Direction = "downlink"
    queue: int = pydantic.Field(default=50, ge=2, le=10_000)
    seed: int = pydantic.Field(default=1, ge=0)
    installation_cost: float = pydantic.Field(default=0, ge=0, le=MAX_PRICE)
    types: dict[str, Antenna] = pydantic.Field(default=PAPER_ANTENNAS, min_length=1)
    applications: dict[str, Application] = pydantic.Field(default=PAPER_APPLICATIONS, min_length=1)
    range: RangeMethod = RangeMethod()
    capacity: CapacityMethod = CapacityMethod()

    @pydantic.field_validator("modulation")
    @classmethod
    def _check_modulation(cls, name: str) -> str:
        if name.lower() not in MODULATIONS:
            raise ValueError(unknown("modulation", name, MODULATIONS))
        return name.lower()

    @pydantic.field_validator("channel", mode="before")
    @classmethod
    def _look_up_preset(cls, channel: Any) -> Any:
        if isinstance(channel, str) and channel not in PRESETS:
            raise ValueError(unknown("channel", channel, PRESETS) + " Or give {exponent: …, m: …}.")
        return PRESETS[channel] if isinstance(channel, str) else channel

    @pydantic.field_validator("types", "applications")
    @classmethod
    def _check_names(cls, entries: dict[str, Any]) -> dict[str, Any]:
        if odd := [name for name in entries if not name.isprintable()]:
            raise ValueError(f"the name {odd[0]!r:.80} has an unprintable character. Remove it.")
        return entries

    @pydantic.field_validator("applications", mode="before")
    @classmethod
    def _complete_paper_applications(cls, applications: Any) -> Any:
        """One of the paper's applications needs only the keys that differ from the paper's."""
        if not isinstance(applications, Mapping):
            return applications
        completed = dict(applications)
        for name, keys in applications.items():
            if name in PAPER_APPLICATIONS and isinstance(keys, dict | None):
                completed[name] = PAPER_APPLICATIONS[name].model_dump() | (keys or {})
        return completed

    @pydantic.model_validator(mode="after")
    def _check_radio(self) -> Self:
        given = self.model_fields_set
        has_power = "power_dbm" in given or any(entry.power_dbm is not None for entry in self.types.values())
        if has_power and "channel" not in given:
            raise ValueError(
                "power_dbm needs a channel, since the default one gives kilometres at a data sheet's power. "
                f"Add `channel:` with one of {', '.join(PRESETS)}, or {{exponent: …, m: …}}."
            )
        if self.channel != PRESETS["urban"] and "power_dbm" not in given:
            raise ValueError(
                "channel needs a power_dbm, since the default power was fitted to the urban channel. Add it."
            )
        if self.carrier_sense_dbm is not None and self.carrier_sense_dbm <= self.noise_dbm:
            raise ValueError(
                "carrier_sense_dbm is not above noise_dbm, so the channel would never be free. Raise it."
            )
        for name in self.types:
            self._check_reach(name)
        return self

    def _check_reach(self, type_name: str) -> None:
        expected = self.link(type_name).expected_range(self.range.min_delivery)
        if expected == 0:
            raise ValueError(
                f"types.{type_name}: this radio does not reach {MIN_RANGE:g} m. Raise power_dbm or gain_dbi, "
                "or lower noise_dbm or the channel's exponent."
            )
        if expected == math.inf:
            raise ValueError(
                f"types.{type_name}: this radio would reach over {MAX_RANGE / 1000:g} km, which none does "
                "on a road. Lower power_dbm, or choose a channel with more loss, such as highway."
            )

    def link(self, type_name: str) -> Link:
        antenna = self.types[type_name]
        return Link(
            unit_power_dbm=_given_or(antenna.power_dbm, self.power_dbm),
            unit_gain_dbi=antenna.gain_dbi,
            car_power_dbm=_given_or(self.car_power_dbm, self.power_dbm),
            car_gain_dbi=self.car_gain_dbi,
            noise_dbm=self.noise_dbm,
            carrier_sense_dbm=_given_or(
                self.carrier_sense_dbm, self.noise_dbm + _CARRIER_SENSE_OVER_NOISE_DB
            ),
            modulation=MODULATIONS[self.modulation],
            channel=self.channel,
        )

    @property
    def has_fitted_power(self) -> bool:
        return self.power_dbm == FITTED_POWER_DBM and self.channel == PRESETS["urban"]


def _given_or(value: float | None, default: float) -> float:
    return default if value is None else value


def read_settings(path: Path) -> RadioSettings:
    """Read and check a radio file."""
    values = read_yaml(path)
    if not values:
        raise InputError(f"{path} is empty. Describe a radio, or name no file to get the paper's antennas.")
    if isinstance(values, dict):
        for key in values.keys() & {"types", "applications"}:
            values[key] = _named(values[key], f"{path}: {key}")
    return validate(RadioSettings, values, str(path))
