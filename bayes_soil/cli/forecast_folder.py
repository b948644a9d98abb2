"""The output of `monitor`, whose folder keeps every forecast that was written to it."""

from bayes_soil.cli.output import Output
from bayes_soil.report.monitor import page
from bayes_soil.workflows.monitor.group import MonitoredPlates
from bayes_soil.workflows.monitor.issued_file import read_issued, with_issued, write_issued
from bayes_soil.workflows.monitor.result import Monitoring


def check(output: Output) -> None:
    """Stop, before any work is done, if an earlier result or forecast would be lost."""
    output.check()
    if output.out is not None:
        read_issued(output.out)


def deliver(output: Output, result: Monitoring | MonitoredPlates) -> None:
    # Read anew, since another run may have ended while this one was fitting.
    kept = [] if output.out is None else read_issued(output.out)
    shown = with_issued(result, kept) if kept else result
    output.deliver(
        shown.to_dict,
        lambda: page(shown),
        lambda folder: write_issued(folder, kept, shown),
        outdated=lambda: output.out is not None and read_issued(output.out) != kept,
    )
