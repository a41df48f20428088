"""Settings that check themselves, and say in plain words what is wrong."""

from collections.abc import Mapping
from typing import Any, TypeVar

import pydantic

from deap_rsu.errors import InputError, unknown


class Settings(pydantic.BaseModel):
    """A frozen group of settings that takes no unknown key, no NaN, and no yes or no for a number."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _check_keys(cls, values: Any) -> Any:
        if isinstance(values, Mapping):
            fields = {field.alias or name: field for name, field in cls.model_fields.items()}
            for key, value in values.items():
                if key not in fields:
                    raise ValueError(unknown("key", key, fields) + ("" if fields else " There are no keys."))
                if isinstance(value, bool) and fields[key].annotation in _NUMBER_TYPES:
                    raise ValueError(f"{key} must be a number, not {value}.")
        return values


_NUMBER_TYPES = (int, float, int | None, float | None)
_SettingsT = TypeVar("_SettingsT", bound=Settings)


def validate(model: type[_SettingsT], values: object, source: str) -> _SettingsT:
    """Build `model` from `values`, or raise an InputError that names `source` and the key at fault."""
    try:
        return model.model_validate(values)
    except pydantic.ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(map(str, problem["loc"]))
        if problem["type"] == "value_error":
            cause = str(problem["ctx"]["error"])
        elif problem["type"] == "missing":
            cause = "this key is required. Add it."
        elif problem["type"] in ("model_type", "dict_type"):
            cause = f"expected `key: value` pairs, not {problem['input']!r:.80}."
        else:
            cause = f"{problem['msg'].replace('Input', 'the value')}, not {problem['input']!r:.80}."
        raise InputError(": ".join(filter(None, (source, key, cause)))) from None
