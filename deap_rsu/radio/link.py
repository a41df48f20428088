"""The link between a unit and a car, and the share of packets that it delivers, in closed form."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaincc

from deap_rsu.arrays import Floats
from deap_rsu.radio.channel import Channel

FREQUENCY = 5.9e9
# Below the least, a car would drive through a whole bin of distance between two packets.
MIN_RANGE, MAX_RANGE = 10.0, 20_000.0
_SPEED_OF_LIGHT = 3e8  # As ns-2 rounds it.
_FIRST_METRE_LOSS_DB = 20 * math.log10(4 * math.pi * FREQUENCY / _SPEED_OF_LIGHT)


class Modulation(NamedTuple):
    scheme: int  # Its number in ns-2.
    signal_to_noise_db: float  # The least at which ns-2 receives a packet.


MODULATIONS = {
    "bpsk": Modulation(0, 5),
    "qpsk": Modulation(1, 8),
    "qam16": Modulation(2, 15),
    "qam64": Modulation(3, 25),
}


@dataclass(frozen=True)
class Link:
    """The radios of one unit and its cars, and the channel between them."""

    unit_power_dbm: float
    unit_gain_dbi: float
    car_power_dbm: float
    car_gain_dbi: float
    noise_dbm: float
    carrier_sense_dbm: float
    modulation: Modulation
    channel: Channel

    def expected_delivery(self, distances: Floats) -> Floats:
        """The share of the unit's broadcasts that a car receives at each distance.

        Nakagami fading makes the received power gamma-distributed about its mean P, with shape m. So it
        reaches the sensitivity S with probability Q(m, m·S / P), the regularised upper gamma function.
        """
        sent_dbm = self.unit_power_dbm + self.unit_gain_dbi + self.car_gain_dbi
        mean_dbm = sent_dbm - _FIRST_METRE_LOSS_DB - self.channel.path_loss_db(distances)
        shortfall_db = self.noise_dbm + self.modulation.signal_to_noise_db - mean_dbm
        if not self.channel.m:
            return (shortfall_db <= 0).astype(float)
        m = self.channel.m_at(distances)
        return gammaincc(m, m * 10 ** (shortfall_db / 10))

    def expected_range(self, min_delivery: float) -> float:
        """Where delivery first falls below `min_delivery`: 0 if before MIN_RANGE, inf if after MAX_RANGE."""
        distances = np.geomspace(MIN_RANGE, MAX_RANGE, 10_000)
        (too_far,) = np.nonzero(self.expected_delivery(distances) < min_delivery)
        if len(too_far) == 0:
            return math.inf
        if too_far[0] == 0:
            return 0.0
        near, far = distances[too_far[0] - 1 : too_far[0] + 1]
        return brentq(lambda metres: self.expected_delivery(np.array([metres]))[0] - min_delivery, near, far)
