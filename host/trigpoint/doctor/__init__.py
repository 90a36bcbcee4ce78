"""Examines a controller, and says what to do about each thing that is wrong."""

from trigpoint.doctor.examination import examine
from trigpoint.doctor.findings import Finding, Verdict

__all__ = ["Finding", "Verdict", "examine"]
