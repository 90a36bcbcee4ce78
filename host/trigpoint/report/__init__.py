"""Self-contained HTML reports. A package's own template extends ``base.html``."""

from trigpoint.report.page import render_report, write_report

__all__ = ["render_report", "write_report"]
