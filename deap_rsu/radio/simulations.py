"""The two kinds of simulation: the Tcl script of each, and what is counted in its trace."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import NamedTuple, TypeAlias

import numpy as np

from deap_rsu.arrays import Floats, Ints
from deap_rsu.radio.channel import MAX_ZONES
from deap_rsu.radio.link import FREQUENCY, Link
from deap_rsu.radio.ns2 import Trace
from deap_rsu.radio.settings import Direction
from deap_rsu.results.manifest import digest

DISTANCE_BINS = 100
# The paper's range experiment. It gives no packet size.
_RANGE_CARS, _SPEED, _BROADCAST_BYTES, _BROADCAST_BITS_A_SECOND = 10, 40 / 3.6, 512, 256_000
_WARM_UP_SHARE = 0.2
# ns-2 waits 10 µs for an acknowledgement to travel, so beyond 1,500 m it sends every packet seven times.
_ACKNOWLEDGED_METRES = 1400.0
_BEYOND_ALL_CARS = 1e9
# Multiples of these two, modulo 1, fill a square evenly however many are taken (the R2 sequence).
_EVEN_STEPS = np.array([0.7548776662466927, 0.5698402909980532])

_Variables: TypeAlias = Mapping[str, float | Sequence[float] | Floats]


class Counts(NamedTuple):
    """What one simulation found in each group of packets: a bin of distance, or a direction."""

    sent: list[int]
    received: list[int]
    delay: list[float]  # Seconds, summed over the packets that were received.


def simulation_seed(seed: int, kind: str, run: int) -> int:
    """A seed that ns-2 takes. It would replace 0 by the time of day."""
    return 1 + int(digest(seed, kind, run), 16) % (2**31 - 2)


@dataclass(frozen=True)
class RangeSimulation:
    """The unit broadcasts to ten cars, which drive to and fro between it and `span` metres."""

    link: Link
    span: float
    min_seconds: float
    seed: int

    @property
    def seconds(self) -> float:
        """Long enough for each car to get where the next began, so that every distance is tried."""
        return max(self.min_seconds, 2 * self.span / _RANGE_CARS / _SPEED)

    @property
    def effort(self) -> float:
        return self.seconds

    def distances(self, times: Floats) -> Floats:
        """Where the cars are, with a row for each."""
        driven = self._head_starts()[:, None] + _SPEED * times
        return self.span - np.abs(driven % (2 * self.span) - self.span)

    def script(self) -> str:
        legs = []
        for car, head_start in enumerate(self._head_starts(), start=1):
            last_leg = int((head_start + _SPEED * self.seconds) // self.span)
            for leg in range(int(head_start // self.span), last_leg + 1):
                start = max(0.0, (leg * self.span - head_start) / _SPEED)
                legs.append((car, start, 0.0 if leg % 2 else self.span))
        leg_car, leg_start, leg_end_x = zip(*legs, strict=True)
        variables: _Variables = {
            "radius": self.span,
            "car_x": self.distances(np.zeros(1))[:, 0],
            "car_y": np.zeros(_RANGE_CARS),
            "leg_car": leg_car,
            "leg_start": leg_start,
            "leg_end_x": leg_end_x,
            "speed": _SPEED,
            "queue": 50,
            "packet_bytes": _BROADCAST_BYTES,
            "interval": 8 * _BROADCAST_BYTES / _BROADCAST_BITS_A_SECOND,
            "seconds": self.seconds,
            "seed": self.seed,
        }
        return _script("range.tcl", {**_link_variables(self.link), **variables})

    def count(self, trace: Trace) -> Counts:
        """By the distance of each car when each packet was sent."""
        bins = (self.distances(trace.send_time) / self.span * DISTANCE_BINS).astype(int)
        bins = np.minimum(bins, DISTANCE_BINS - 1)
        delays = trace.receive_time - trace.send_time[trace.packet]
        return _tally(DISTANCE_BINS, bins.ravel(), bins[trace.receiver - 1, trace.packet], delays)

    def _head_starts(self) -> Floats:
        """The metres that each car has behind it on the round trip, evenly spaced."""
        return (np.arange(_RANGE_CARS) + 0.25) * 2 * self.span / _RANGE_CARS


@dataclass(frozen=True)
class CapacitySimulation:
    """Cars stand spread over a disc about the unit, each with a unicast stream of its own."""

    link: Link
    radius: float
    cars: int
    direction: Direction
    packet_bytes: int
    packets_a_second: float
    queue: int
    seconds: float
    seed: int

    @property
    def effort(self) -> float:
        return self.cars**2 * self.packets_a_second * self.seconds

    def positions(self) -> tuple[Floats, Floats]:
        """Even over the disc's area. One more car leaves the others where they were."""
        offset = np.random.default_rng(self.seed).random(2)
        area, turn = ((offset + np.arange(self.cars)[:, None] * _EVEN_STEPS) % 1).T
        distance = self.radius * np.sqrt(area)
        return distance * np.cos(2 * math.pi * turn), distance * np.sin(2 * math.pi * turn)

    def script(self) -> str:
        scale = min(1.0, _ACKNOWLEDGED_METRES / self.radius)
        x, y = self.positions()
        variables: _Variables = {
            "radius": scale * self.radius,
            "car_x": np.round(scale * x, 3),
            "car_y": np.round(scale * y, 3),
            "downlink": "downlink" in directions_of(self.direction),
            "uplink": "uplink" in directions_of(self.direction),
            "queue": self.queue,
            "packet_bytes": self.packet_bytes,
            "interval": 1 / self.packets_a_second,
            "seconds": self.seconds,
            "seed": self.seed,
        }
        return _script("capacity.tcl", {**_link_variables(self.link, scale), **variables})

    def count(self, trace: Trace) -> Counts:
        """By direction. The first packets find the queues empty, so they are left out."""
        directions = directions_of(self.direction)
        groups = np.where(trace.sender == 0, 0, len(directions) - 1)
        counted = trace.send_time >= _WARM_UP_SHARE * self.seconds
        delays = trace.receive_time - trace.send_time[trace.packet]
        arrived = counted[trace.packet]
        return _tally(len(directions), groups[counted], groups[trace.packet][arrived], delays[arrived])


Simulation: TypeAlias = RangeSimulation | CapacitySimulation


def directions_of(direction: Direction) -> tuple[str, ...]:
    return ("downlink", "uplink") if direction == "both" else (direction,)


def _tally(groups: int, sent: Ints, received: Ints, delays: Floats) -> Counts:
    """`sent` and `received` hold the group of each packet."""
    return Counts(
        np.bincount(sent, minlength=groups).tolist(),
        np.bincount(received, minlength=groups).tolist(),
        np.bincount(received, delays, minlength=groups).round(9).tolist(),
    )


def _link_variables(link: Link, scale: float = 1.0) -> _Variables:
    """For a map whose distances are multiplied by `scale`. The system loss keeps every signal as it was."""
    channel = link.channel
    exponents, exponent_breaks = _three_zones(channel.exponent, channel.exponent_breaks, scale)
    m, m_breaks = _three_zones(channel.m or (1.0,), channel.m_breaks, scale)
    return {
        "frequency": FREQUENCY,
        "unit_power": _watts(link.unit_power_dbm),
        "unit_gain": 10 ** (link.unit_gain_dbi / 10),
        "car_power": _watts(link.car_power_dbm),
        "car_gain": 10 ** (link.car_gain_dbi / 10),
        "noise": _watts(link.noise_dbm),
        "carrier_sense": _watts(link.carrier_sense_dbm),
        "modulation": link.modulation.scheme,
        "system_loss": scale ** -channel.exponent[0],
        "exponents": exponents,
        "exponent_breaks": exponent_breaks,
        "fading": bool(channel.m),
        "m": m,
        "m_breaks": m_breaks,
    }


def _three_zones(
    values: Sequence[float], breaks: Sequence[float], scale: float
) -> tuple[list[float], list[float]]:
    unused = MAX_ZONES - len(values)
    scaled_breaks = [scale * metres for metres in breaks]
    return [*values, *[values[-1]] * unused], [*scaled_breaks, *[_BEYOND_ALL_CARS] * unused]


def _watts(dbm: float) -> float:
    return 10 ** (dbm / 10) / 1000


def _script(template: str, variables: _Variables) -> str:
    """Only numbers are written, so nothing in a user's file can become code."""
    lines = []
    for name, value in variables.items():
        numbers = " ".join(f"{number:.12g}" for number in np.atleast_1d(np.array(value, dtype=float)))
        lines.append(f"set {name} {{{numbers}}}\n")
    return "\n".join(["".join(lines), _asset("network.tcl"), _asset(template)])


@cache
def _asset(name: str) -> str:
    return (files("deap_rsu.radio") / "assets" / name).read_text(encoding="utf-8")
