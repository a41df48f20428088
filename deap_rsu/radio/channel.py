"""The radio channel: path loss by distance, and Nakagami fading, as in ns-2's `Propagation/Nakagami`."""

from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
import pydantic

from deap_rsu.arrays import Floats
from deap_rsu.validation import Settings

MAX_ZONES = 3  # All that ns-2 has.
_NO_FADING = "none"

_Exponent = Annotated[float, pydantic.Field(strict=True, ge=1, le=8)]
_Shape = Annotated[float, pydantic.Field(strict=True, ge=0.5, le=50)]
_Metres = Annotated[float, pydantic.Field(strict=True, ge=1, le=100_000)]


class Channel(Settings):
    """A path-loss exponent and a fading shape `m` for each zone of distance, and the metres between zones.

    With no `m` at all there is no fading.
    """

    exponent: tuple[_Exponent, ...] = pydantic.Field(min_length=1)
    exponent_breaks: tuple[_Metres, ...] = ()
    m: tuple[_Shape, ...]
    m_breaks: tuple[_Metres, ...] = ()

    @pydantic.field_validator("*", mode="before")
    @classmethod
    def _read_as_list(cls, value: Any) -> Any:
        if value == _NO_FADING:
            return ()
        return value if isinstance(value, list | tuple) else (value,)

    @pydantic.field_serializer("exponent", "m")
    def _write_as_typed(self, values: tuple[float, ...]) -> Any:
        return values[0] if len(values) == 1 else list(values) or _NO_FADING

    @pydantic.model_validator(mode="after")
    def _check_zones(self) -> Self:
        for key, values, breaks in (
            ("exponent", self.exponent, self.exponent_breaks),
            ("m", self.m, self.m_breaks),
        ):
            if len(values) > MAX_ZONES:
                raise ValueError(f"{key} has {len(values)} values, but ns-2 takes {MAX_ZONES}. Use fewer.")
            if len(breaks) != (needed := max(0, len(values) - 1)):
                raise ValueError(
                    f"{key}_breaks has {len(breaks)} distances, but needs {needed}. "
                    f"Give one, in metres, between each two values of {key}."
                )
            if any(near >= far for near, far in pairwise(breaks)):
                raise ValueError(f"{key}_breaks must rise. Put the nearer distance first.")
        return self

    def path_loss_db(self, distances: Floats) -> Floats:
        """The mean loss from the first metre to each of `distances`."""
        loss = self.exponent[0] * np.log10(distances)
        for start, (before, after) in zip(self.exponent_breaks, pairwise(self.exponent), strict=True):
            loss += (after - before) * np.log10(np.maximum(distances / start, 1))
        return 10 * loss

    def m_at(self, distances: Floats) -> Floats:
        return np.array(self.m)[np.searchsorted(self.m_breaks, distances)]

    @property
    def single_exponent(self) -> float | None:
        """The exponent, if it is the same at every distance."""
        return self.exponent[0] if len(set(self.exponent)) == 1 else None


PRESETS = {
    # Rayleigh fading. With the fitted power, this gives the paper's ranges.
    "urban": Channel(exponent=(2,), m=(1,)),
    # ns-2's own defaults.
    "highway": Channel(exponent=(1.9, 3.8), exponent_breaks=(200,), m=(1.5, 0.75), m_breaks=(80,)),
    "free-space": Channel(exponent=(2,), m=()),
}
