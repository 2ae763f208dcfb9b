"""The report: one page that works offline, and the drivers' sheets."""

from lbbd.report.page import write_report

__all__ = ["write_report"]
