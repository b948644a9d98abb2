"""The steady stresses under a load cell's jitter."""

from itertools import pairwise

import numpy as np

from bayes_soil.records.units import Array

# As shares of a stress: what is jitter whatever its pattern, and the most that jitter can be.
_SLIGHT = 0.01
_WIDEST = 0.08


def steady(stress: Array) -> Array:
    """Each step's jitter replaced by its mean. Exact steps, ramps and cycles come back as they are."""
    changes = np.flatnonzero(np.diff(stress)) + 1
    if not changes.size or (
        changes.size < 50 and np.diff(np.r_[0, changes, stress.size]).min() >= 3 and not _flickers(stress)
    ):
        return stress
    floor = 0.05 * np.abs(stress).max()
    edges = np.r_[0, _jumps(stress, floor), stress.size]
    if edges.size > max(stress.size / 2, 3) or edges.size > 20_000:
        return stress
    pieces = _joined(stress, list(pairwise(edges.tolist())), floor)
    pieces = [part for piece in pieces for part in _parted(stress, *piece, floor)]
    result = stress.copy()
    for start, stop in pieces:
        if (level := _level(stress[start:stop], floor)) is not None:
            result[start:stop] = level
    if not np.array_equal(result, stress):
        _absorb_approaches(result, pieces)
    return result


def _flickers(stress: Array) -> bool:
    """Whether the last digit goes to and fro."""
    moves = np.diff(stress)
    slight = moves[(moves != 0) & (np.abs(moves) <= _SLIGHT * np.abs(stress[1:]))]
    return bool((slight > 0).any() and (slight < 0).any())


def _jumps(stress: Array, floor: float) -> Array:
    """Where the stress moves by far more than it usually does, both in pascals and as a share."""
    moves = np.abs(np.diff(stress))
    shares = moves / np.maximum(np.maximum(np.abs(stress[1:]), np.abs(stress[:-1])), floor)
    unusual = shares > np.clip(8 * np.median(shares), _SLIGHT, 4 * _WIDEST)
    return np.asarray(np.flatnonzero(unusual & (moves > 8 * np.median(moves))) + 1)


def _joined(stress: Array, pieces: list[tuple[int, int]], floor: float) -> list[tuple[int, int]]:
    """Pieces that only a spike or a flicker had parted."""
    joined: list[tuple[int, int, float]] = []
    for start, stop in pieces:
        level = float(np.median(stress[start:stop]))
        for back in (1, 2):
            if len(joined) < back:
                break
            first, last, earlier = joined[-back]
            apart = abs(level - earlier) / max(abs(level), floor)
            brief = min(stop - start, last - first) < 3
            noisy = np.ptp(stress[start:stop]) > 0 or np.ptp(stress[max(first, last - 50) : last]) > 0
            near = apart <= (3 * _SLIGHT if brief else _SLIGHT)
            if near and (back == 1 or (start - last == 1 and noisy)):
                level = earlier if last - first > stop - start else level
                del joined[-back:]
                start = first
                break
        joined.append((start, stop, level))
    return [(start, stop) for start, stop, _ in joined]


def _parted(stress: Array, start: int, stop: int, floor: float, depth: int = 8) -> list[tuple[int, int]]:
    """A jittery piece, cut at steps that are too small to show between two readings but show in means."""
    values = stress[start:stop]
    moves = np.diff(values)
    if not depth or values.size < 8 or (moves[1:] * moves[:-1] < 0).mean() < 0.4:
        return [(start, stop)]
    left = np.arange(1, values.size)
    contrast = np.abs(np.cumsum(values - values.mean())[:-1]) / np.sqrt(left * (values.size - left))
    cut = int(contrast[2:-2].argmax()) + 3
    span = min(20, cut, values.size - cut)
    shift = abs(values[cut : cut + span].mean() - values[cut - span : cut].mean())
    # For normal noise, the median move between readings is about one standard deviation.
    if shift < max(8 * np.median(np.abs(moves)) / np.sqrt(span), 2 * _SLIGHT * max(abs(values[cut]), floor)):
        return [(start, stop)]
    halves = ((start, start + cut), (start + cut, stop))
    return [piece for half in halves for piece in _parted(stress, *half, floor, depth - 1)]


def _level(values: Array, floor: float) -> float | None:
    """The steady stress in one piece; None if it drifts or cycles by more than jitter does."""
    middle = float(np.median(values))
    away = np.abs(values - middle)
    scale, spread = (
        max(abs(middle), floor),
        float(np.quantile(away, 0.9, method="lower" if values.size > 9 else "higher")),
    )
    moves = np.diff(values)
    # Jitter jumps from one reading to the next as far as it strays; a ramp or a cycle creeps.
    rough = (moves > 0).any() and (moves < 0).any() and np.abs(moves).mean() > 0.4 * spread
    if rough and abs(middle) < spread / 2 and spread < floor / 2:
        return 0.0
    if spread > (_WIDEST if rough else _SLIGHT) * scale:
        return None
    if not away.any():
        return middle
    level = float(values[away <= max(4 * spread, _SLIGHT * scale)].mean())
    return 0.0 if abs(level) < spread else float(f"{level:.6g}")


def _absorb_approaches(stress: Array, pieces: list[tuple[int, int]]) -> None:
    """A few readings made while a new load was still going on belong to that load."""
    held = [(start, stop) for start, stop in pieces if stop - start >= 5 and np.ptp(stress[start:stop]) == 0]
    for (_, before), (start, stop) in pairwise([(0, 0), *held]):
        low, high = sorted((stress[before - 1] if before else 0.0, stress[start]))
        between = stress[before:start]
        moving = (np.diff(between) != 0).all() and between.size <= min(5, (stop - start) / 4)
        if moving:
            between[(between > low + 0.02 * (high - low)) & (between < 1.1 * high)] = stress[start]
