"""From a job file to the formats of CAD and GIS."""

from trigpoint.export.formats import Options, export_job
from trigpoint.export.survey import Survey, read_survey

__all__ = ["Options", "Survey", "export_job", "read_survey"]
