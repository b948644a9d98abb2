"""The report of one record in a batch, which is that of its analysis."""

from bayes_soil.report import analysis
from bayes_soil.report.page import Page
from bayes_soil.workflows.batch_record import Reported


def page(result: Reported) -> Page:
    return analysis.page(result.outlook)
