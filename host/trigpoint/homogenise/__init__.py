"""From digitized sheets to one seamless cadastral map. ``chain`` shows the order of the work."""

from trigpoint.homogenise.chain import Result, homogenise
from trigpoint.homogenise.project import Project, read_project

__all__ = ["Project", "Result", "homogenise", "read_project"]
