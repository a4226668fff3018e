"""Users' own alloys."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from smaclamp.config.base import AnyCase, Section
from smaclamp.physics.alloy import ALLOYS, MPA, STATED_TOLERANCE, Alloy, Branch


class AlloyConfig(Section):
    """An alloy that differs from a built-in one in the keys given."""

    base: Annotated[Literal["flexinol", "handbook"], AnyCase] = "flexinol"
    """The alloy that supplies every value not given here."""
    density_kg_m3: float | None = Field(None, ge=2000, le=12000)
    specific_heat_j_kgk: float | None = Field(None, ge=200, le=2000)
    latent_heat_j_kg: float | None = Field(None, ge=0, le=60000)
    cold_resistivity_uohm_cm: float | None = Field(None, ge=5, le=300)
    hot_resistivity_uohm_cm: float | None = Field(None, ge=5, le=300)
    cold_modulus_gpa: float | None = Field(None, ge=5, le=200)
    hot_modulus_gpa: float | None = Field(None, ge=5, le=200)
    transformation_strain_pct: float | None = Field(None, ge=0.5, le=10)
    seated_strain_pct: float | None = Field(None, ge=0.5, le=8)
    """The usual strain with the jaw on the part."""
    cold_stress_mpa: float | None = Field(None, ge=0, le=400)
    """The stress that stretches the cold alloy."""
    austenite_start_c: float | None = Field(None, ge=20, le=300)
    """At zero stress. Give all four transformation temperatures, or none."""
    austenite_finish_c: float | None = Field(None, ge=20, le=300)
    martensite_start_c: float | None = Field(None, ge=0, le=300)
    martensite_finish_c: float | None = Field(None, ge=0, le=300)
    heating_slope_mpa_k: float | None = Field(None, ge=2, le=50)
    """The stress that raises the heating branch by 1 K."""
    cooling_slope_mpa_k: float | None = Field(None, ge=2, le=50)
    emissivity: float | None = Field(None, ge=0, le=1)
    max_temperature_c: float | None = Field(None, ge=80, le=400)

    @model_validator(mode="after")
    def _loop_is_in_order(self) -> Self:
        self._branches()
        return self

    def _branches(self) -> dict[str, Branch]:
        a_start, a_finish = self.austenite_start_c, self.austenite_finish_c
        m_start, m_finish = self.martensite_start_c, self.martensite_finish_c
        if a_start is None or a_finish is None or m_start is None or m_finish is None:
            if {a_start, a_finish, m_start, m_finish} != {None}:
                raise ValueError("only some transformation temperatures are given. Give all four, or none.")
            return {}
        if not (m_finish < m_start <= a_finish and m_finish <= a_start < a_finish):
            raise ValueError(
                "the transformation temperatures are out of order. Put martensite_finish_c lowest, "
                "austenite_finish_c highest, and the two start temperatures between them."
            )
        return {"heating": Branch.between(a_start, a_finish), "cooling": Branch.between(m_start, m_finish)}

    def alloy(self, name: str, built_in: Mapping[str, Alloy] = ALLOYS) -> Alloy:
        given = {
            "density": (self.density_kg_m3, 1.0),
            "specific_heat": (self.specific_heat_j_kgk, 1.0),
            "latent_heat": (self.latent_heat_j_kg, 1.0),
            "cold_resistivity": (self.cold_resistivity_uohm_cm, 1e-8),
            "hot_resistivity": (self.hot_resistivity_uohm_cm, 1e-8),
            "cold_modulus": (self.cold_modulus_gpa, 1e9),
            "hot_modulus": (self.hot_modulus_gpa, 1e9),
            "transformation_strain": (self.transformation_strain_pct, 0.01),
            "seated_strain": (self.seated_strain_pct, 0.01),
            "cold_stress": (self.cold_stress_mpa, MPA),
            "heating_shift": (self.heating_slope_mpa_k and 1 / self.heating_slope_mpa_k, 1 / MPA),
            "cooling_shift": (self.cooling_slope_mpa_k and 1 / self.cooling_slope_mpa_k, 1 / MPA),
            "emissivity": (self.emissivity, 1.0),
            "max_temperature": (self.max_temperature_c, 1.0),
        }
        changes = {key: value * unit for key, (value, unit) in given.items() if value is not None}
        alloy = replace(built_in[self.base], name=name, **changes, **self._branches())  # type: ignore[arg-type]
        # The base's tolerance is the doubt in its own value, so it stays while any of that value is in use.
        if "specific_heat" in changes:
            alloy = replace(alloy, heat_capacity_tolerance=STATED_TOLERANCE)
        if {"cold_resistivity", "hot_resistivity"} <= changes.keys():
            alloy = replace(alloy, resistance_tolerance=STATED_TOLERANCE)
        return alloy
