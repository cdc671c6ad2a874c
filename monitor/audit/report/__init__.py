"""The incident report: one HTML file, with no script and nothing loaded from outside."""

from monitor.audit.report.page import render_report

__all__ = ["render_report"]
