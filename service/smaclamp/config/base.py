"""What every section of the configuration shares."""

import unicodedata
from typing import Annotated, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator
from pydantic_core import PydanticCustomError

MM = 1e-3


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    @field_validator("*", mode="before")
    @classmethod
    def _flags_are_not_numbers(cls, value: object, info: ValidationInfo) -> object:
        """Pydantic would read `fire = true` as coil 1."""
        has_flag = any(isinstance(item, bool) for item in (value if isinstance(value, list) else [value]))
        if has_flag and not _takes_flag(cls.model_fields[info.field_name or ""].annotation):
            raise PydanticCustomError("flag_type", "true and false do not belong here")
        return value


def _takes_flag(annotation: object) -> bool:
    return annotation is bool or any(map(_takes_flag, get_args(annotation)))


def fold(name: object) -> str:
    """The one spelling of a name, whatever its letter case and however its accents are stored."""
    return unicodedata.normalize("NFC", str(name).strip().casefold())


AnyCase = BeforeValidator(lambda value: fold(value) if isinstance(value, str) else value)
"""Marks a choice, whose name may come in any letter case."""

NAME_PATTERN = r"^\w[\w-]{0,31}$"
NAME_RULE = "a name of up to 32 letters, digits, _ and -"
Name = Annotated[str, Field(pattern=NAME_PATTERN)]
Port = Annotated[int, Field(ge=0, le=65535)]
Address = Annotated[int, Field(ge=0, le=65535)]
Slot = Annotated[int, Field(ge=0, le=311)]
