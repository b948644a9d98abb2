"""Whether the questions that are put to `settlement` fit together, and fit the ground."""

from dataclasses import replace

from bayes_soil.errors import InputError
from bayes_soil.ground import sizes
from bayes_soil.predict.settlement.design import drains_at_point, surcharged
from bayes_soil.predict.settlement.forecast import Ground
from bayes_soil.predict.settlement.questions import Questions
from bayes_soil.predict.settlement.sample import FEW
from bayes_soil.predict.settlement.stages import Stages
from bayes_soil.records.units import Array, duration_text


def checked(asked: Questions, ground: Ground, differences: bool) -> Questions:
    """With the handover that a residual limit implies. `differences` is whether there is a second place."""
    if asked.handover is None and asked.residual_limit is not None:
        asked = replace(asked, handover=ground.history.last_change)
    stages = Stages.of(ground.column.section)
    _check(asked, ground, differences)
    _check_level(asked, stages)
    _check_risk(asked, ground, stages)
    return asked


def check_work(ground: Ground, time: Array, stations: int = 1) -> None:
    """Refuse a forecast at these times (s) that would be too large to hold, or take hours to solve."""
    layers, draws = len(ground.site.layers), ground.column.count
    sizes.check_draws(layers, time.size, draws)
    in_all = draws * stations + min(draws, FEW) * len(ground.site.verticals)
    sizes.check_steps(layers, ground.column.first_steps(time), in_all)


def _check(asked: Questions, ground: Ground, differences: bool) -> None:
    """Stop at questions that do not fit together, before any work is done."""
    end = asked.at.max()
    if end == 0:
        raise InputError("<flag:at> needs a time after zero, such as 50yr.", code="time.out-of-range")
    if asked.handover is not None and asked.handover >= end:
        raise InputError(
            f"The handover, at {duration_text(asked.handover)}, needs a later <flag:at>.",
            code="handover.conflicting",
        )
    if asked.versus == ground.column.point:
        raise InputError(
            "<flag:versus> is the same as <flag:point>. Give another point, such as 10m,0m.",
            code="versus.conflicting",
        )
    if asked.differential_limit is not None and not differences:
        raise InputError(
            "<flag:differential-limit> needs a second point. Add <flag:versus>, such as 10m,0m.",
            code="versus.missing",
            option="versus",
        )
    if not ground.site.depths[-1]:
        raise InputError(
            "Every layer has ended at this point, so nothing settles there. Give another <flag:point>.",
            code="point.out-of-range",
        )


def _check_level(asked: Questions, stages: Stages) -> None:
    if (date := asked.design_date) is None:
        return
    if asked.design_level is None:
        raise InputError(
            "<flag:design-date> needs <flag:design-level>, such as 2.5m.",
            code="design-level.missing",
            option="design-level",
        )
    if date > asked.at.max():
        raise InputError(
            f"<flag:design-date>, at {duration_text(date)}, needs an <flag:at> that is no earlier.",
            code="design-date.conflicting",
        )
    if stages.thickness(date) <= stages.raised(0).thickness(date):
        raise InputError(
            f"<flag:design-level> needs new fill that stays on the point at {duration_text(date)}. Give a "
            "load as fill or an outline with its <key:unit_weight>, or give another <flag:point> or "
            "<flag:design-date>.",
            code="fill.missing",
        )


def _check_risk(asked: Questions, ground: Ground, stages: Stages) -> None:
    if asked.risk is None:
        return
    count, surcharge = ground.column.count, stages.surcharge
    if not 0 < asked.risk < 1:
        raise InputError(
            '<flag:risk> must lie between 0 and 1, such as 0.05 or "5 %".', code="risk.out-of-range"
        )
    if count > 1 and asked.risk * count < 10:
        raise InputError(
            f"<flag:risk> is too small to be told from {count} draws. Raise it, or raise <flag:draws>.",
            code="draws.too-few",
        )
    if asked.limit is not None and not ground.history.peak:
        raise InputError(
            "<flag:risk> needs a load, and the history's stress is always zero. Give it one.",
            code="load.missing",
        )
    if asked.limit is None and asked.design_level is None:
        if asked.residual_limit is None:
            raise InputError(
                "<flag:risk> needs <flag:limit>, to find the largest load; <flag:residual-limit>, to "
                "find the surcharge and the drains; or <flag:design-level>, to find the fill.",
                code="limit.missing",
                option="limit",
            )
        if not (surcharged(stages, asked) or drains_at_point(ground)):
            raise InputError(
                "<flag:risk> with <flag:residual-limit> needs [drains] at the point, a load that falls "
                "from its peak, or a <flag:handover> late enough to leave time for a surcharge.",
                code="risk.conflicting",
            )
    if surcharge and asked.residual_limit and (asked.handover or 0) < surcharge.removal:
        raise InputError(
            "<flag:handover> must not come before the surcharge's removal at "
            f"{duration_text(surcharge.removal)}.",
            code="handover.conflicting",
        )
