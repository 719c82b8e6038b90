"""A study's ranked table, report page and tables, made from its output folder alone."""

from orchestrator.report.page import write_report
from orchestrator.report.terminal import ranking

__all__ = ["ranking", "write_report"]
