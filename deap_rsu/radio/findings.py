"""What a calibration found: as a catalogue, as a table to read, and the doubts that go with it."""

from collections.abc import Iterator
from dataclasses import dataclass

from deap_rsu.model.hardware import Hardware, Radio, UnitType
from deap_rsu.radio.capacities import CapacitySearch, describe_failure
from deap_rsu.radio.estimates import CONFIDENCE
from deap_rsu.radio.ranges import Range
from deap_rsu.radio.settings import RadioSettings
from deap_rsu.terminal import format_table

_RANGE_TOLERANCE = 0.02
_FAR_METRES = 2000
_LOW_DELIVERY = 0.5


@dataclass(frozen=True)
class Findings:
    settings: RadioSettings
    ns_version: str
    ranges: dict[str, Range]  # By type.
    capacities: dict[tuple[str, str], CapacitySearch]  # By type and application.

    @property
    def hardware(self) -> Hardware:
        settings = self.settings
        types = {
            name: UnitType(
                cost=antenna.cost,
                range=self.ranges[name].metres.value,
                capacity={app: self.capacities[name, app].capacity for app in settings.applications},
            )
            for name, antenna in settings.types.items()
        }
        exponent = settings.channel.single_exponent
        radio = {} if exponent is None else {"radio": Radio(exponent=exponent)}
        return Hardware(types=types, installation_cost=settings.installation_cost, **radio)

    def table(self) -> str:
        applications = self.settings.applications
        rows = [
            [
                name,
                f"{found.metres.value:.1f}",
                f"{found.metres.low:.1f} to {found.metres.high:.1f}",
                f"{found.expected:.1f}",
                *(str(self.capacities[name, app].capacity) for app in applications),
            ]
            for name, found in self.ranges.items()
        ]
        header = ["Type", "Simulated", f"{CONFIDENCE:.0%} interval", "Closed form", *applications]
        return format_table(header, rows, groups=[("", 1), ("Range (m)", 3), ("Cars", len(applications))])

    def caveats(self) -> list[str]:
        """What a user must know before they rely on these figures."""
        return [*self._of_settings(), *self._of_ranges(), *self._of_capacities()]

    def _of_settings(self) -> Iterator[str]:
        settings = self.settings
        if settings.has_fitted_power:
            yield (
                f"The power of {settings.power_dbm:g} dBm was fitted to the paper's first range. "
                "It comes from no data sheet."
            )
        for name, application in settings.applications.items():
            if application.min_delivery < _LOW_DELIVERY:
                yield (
                    f"{name} counts cars as served with up to {1 - application.min_delivery:.0%} of their "
                    "packets lost. Raise its min_delivery for a service that people can use."
                )
            if application.min_delivery == 1 and settings.channel.m:
                yield f"{name} allows no loss at all, so its capacities are a matter of luck. Ask for 0.99."
        if settings.channel.single_exponent is None:
            yield (
                "The channel has several exponents, so the catalogue gives none. "
                f"Among buildings, the default of {Radio().exponent:g} applies unless you add one."
            )

    def _of_ranges(self) -> Iterator[str]:
        for name, found in self.ranges.items():
            if abs(error := found.metres.value / found.expected - 1) > _RANGE_TOLERANCE:
                yield (
                    f"The range of {name} differs from the closed form by {error:+.1%}. "
                    "Raise range.seconds or range.seeds, and look at the plot."
                )
            if found.metres.value > _FAR_METRES:
                yield (
                    f"{name} reaches {found.metres.value / 1000:.1f} km, which needs a clear line of sight. "
                    "For a city, choose a channel with more loss."
                )

    def _of_capacities(self) -> Iterator[str]:
        for (type_name, name), search in self.capacities.items():
            if search.capacity == 0:
                cause = describe_failure(search.trials[1], search.application)
                yield f"{name} on {type_name} does not serve even one car: {cause}."
            elif search.first_failure is None:
                yield (
                    f"{name} on {type_name} still passed at {search.capacity}, which is capacity.max_cars. "
                    "Its capacity may be higher."
                )
            elif search.most_that_passed > search.capacity:
                yield (
                    f"{name} on {type_name} failed at {search.first_failure} cars, but passed at "
                    f"{search.most_that_passed}. Raise capacity.seeds for a firmer figure."
                )
