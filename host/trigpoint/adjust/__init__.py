"""Coordinate transformations with quality control."""

from trigpoint.adjust.adjustment import Adjustment
from trigpoint.adjust.fitting import fit_transformation
from trigpoint.adjust.storage import load_transformation
from trigpoint.adjust.transformation import Transformation

__all__ = ["Adjustment", "Transformation", "fit_transformation", "load_transformation"]
