"""What every group of config keys has in common."""

from typing import Any

from pydantic import BaseModel, ConfigDict, JsonValue, ValidationInfo, field_validator


class Section(BaseModel):
    """A group of keys. The docstring under a key is its entry in the manual.

    A field whose default is a `Section` is a group inside this one. Where a field has an `alias`,
    such as `summary-cost`, that is its name in every file and key.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_not_one(cls, value: Any, info: ValidationInfo) -> Any:
        if (
            isinstance(value, bool)
            and cls.model_fields[str(info.field_name)].annotation is not bool
        ):
            raise ValueError("it does not take true or false")
        return value


class FreeKeys(Section):
    """A group that takes keys of any name, each with any plain value, into `model_extra`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, JsonValue]


class FreeGroups(Section):
    """A group that, beside its own fields, takes `FreeKeys` of any name into `model_extra`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, FreeKeys]
