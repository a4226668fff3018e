"""What every section of the configuration shares."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

MM = 1e-3


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


def _fold(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


AnyCase = BeforeValidator(_fold)
"""Marks a choice, whose name may come in any letter case."""

Name = Annotated[str, Field(pattern=r"^\w[\w-]{0,31}$")]
Port = Annotated[int, Field(ge=0, le=65535)]
Address = Annotated[int, Field(ge=0, le=65535)]
Slot = Annotated[int, Field(ge=0, le=311)]
