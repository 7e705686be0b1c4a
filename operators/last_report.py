"""The last tool's report, in the window's words, kept for the sidebar."""

import json
import re

import bpy

from ..core.base.report import Report

LAST_REPORT = "terralapse_report"


def keep_report(report: Report) -> Report:
    """Return the report without the command's flags, and keep it unless it is empty."""
    summary, notes = ([re.sub(r" \(--[^()]*\)", "", line) for line in each] for each in (report.summary, report.notes))
    if summary or notes:
        bpy.context.window_manager[LAST_REPORT] = json.dumps([summary, notes])
    return Report(summary, notes)


def read_last_report() -> Report:
    """Return the report that was kept last."""
    return Report(*json.loads(bpy.context.window_manager.get(LAST_REPORT, "[]")))
