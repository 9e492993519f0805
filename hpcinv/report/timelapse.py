"""The report of `timelapse`, which has one form for each kind of case."""

from hpcinv.report import timelapse_difference, timelapse_feasibility
from hpcinv.report.build import FinishedRun
from hpcinv.report.page import Page


def draw(page: Page, run: FinishedRun) -> None:
    form = timelapse_feasibility if "feasibility" in run.result else timelapse_difference
    form.draw(page, run)
