"""Design calculations, as plain functions. The names here are smaclamp's public Python API.

Arguments and results are frozen dataclasses whose fields end in their unit. Impossible input raises
DesignError, whose message names the limit that it breaks.
"""

from smaclamp.design.chuck import ChuckRating, CylinderDrive, SpringDrive, TaperChuck, rate_chuck
from smaclamp.design.document import to_toml
from smaclamp.design.guide import ForceLine, GuideRating, GuideSweep, Slider, rate_guide, sweep_guide
from smaclamp.design.optimizer import Optimum, optimize_clamp, pick
from smaclamp.design.platform import Platform, Pose
from smaclamp.design.refusals import DesignError
from smaclamp.design.request import Choices, Disc, Duty, Limits
from smaclamp.design.results import Design
from smaclamp.design.sizing import size_clamp

__all__ = [
    "Choices",
    "ChuckRating",
    "CylinderDrive",
    "Design",
    "DesignError",
    "Disc",
    "Duty",
    "ForceLine",
    "GuideRating",
    "GuideSweep",
    "Limits",
    "Optimum",
    "Platform",
    "Pose",
    "Slider",
    "SpringDrive",
    "TaperChuck",
    "optimize_clamp",
    "pick",
    "rate_chuck",
    "rate_guide",
    "size_clamp",
    "sweep_guide",
    "to_toml",
]
