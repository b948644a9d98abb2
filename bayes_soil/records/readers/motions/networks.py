"""The fixed formats of strong-motion networks. Each reader gives no component for a file of another kind."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.readers.motions.trace import Component, Trace, cut_short
from bayes_soil.records.readers.tables.cells import quoted
from bayes_soil.records.units import Array

_NUMBER = r"[-+]?(?:\d{1,20}(?:\.\d{0,20})?|\.\d{1,20})(?:[eE][-+]?\d{1,3})?"
_PEER_COUNT_AND_STEP = (
    re.compile(rf"NPTS\s*=\s*(\d{{1,9}})[\s,]*DT\s*=\s*({_NUMBER}(?:D[-+]?\d\d?)?)", re.I),
    re.compile(rf"^\s*(\d{{1,9}})[\s,]+({_NUMBER}(?:D[-+]?\d\d?)?)[\s,]+NPTS\s*,\s*DT", re.I),
)
_SMC_KIND = re.compile(
    r"\s*\d\s+((?:UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER|UNKNOWN)", re.I
)
_CSMIP_BLOCK = re.compile(
    rf"\s*(\d{{1,9}})\s+points of (acc|vel|dis)\w* data equally spaced at\s+({_NUMBER})\s*sec(.*)", re.I
)
_COSMOS_BLOCK = re.compile(r"\s*(\d{1,9})\s+(acc|vel|dis|raw)[\w. ]{0,20} pts,(.*)", re.I)
_COSMOS_REALS = re.compile(r"\s*(\d{1,4})\s+Real-header values follow(.*)", re.I)
_CHANNEL = re.compile(r"\bchan(?:nel)?\s*\d+:\s*(\d+ deg|\w+)", re.I)


def network_components(lines: list[str], file: str) -> list[Component]:
    """The channels of a file in any of these formats."""
    for reader in (_knet, _smc, _channels, _peer):
        if components := reader(lines, file):
            return components
    return []


def _peer(lines: list[str], file: str) -> list[Component]:
    """PEER's AT2: titles, a line with the count NPTS and the step DT, and the samples along the rows."""
    stated = (
        (place, match)
        for place, line in enumerate(lines[:10])
        for form in _PEER_COUNT_AND_STEP
        if (match := form.search(line[:200]))
    )
    place, match = next(stated, (0, None))
    if match is None or _is_table(lines[place + 1 : place + 9]):
        return []
    header = " ".join(line[:200] for line in lines[:place])
    if re.search(r"(VELOCITY|DISPLACEMENT) TIME", header, re.I):
        raise _not_acceleration(file, "AT2 file")
    samples = _numbers(lines, place + 1, int(match[1]), file)
    unit = re.search(r"UNITS OF ([^\s,.]+)", header, re.I)
    trace = Trace(samples, float(match[2].upper().replace("D", "E")), unit[1] if unit else "")
    # The second title names the event and the station, and then the component.
    direction = re.search(r",\s*(UP|DWN|DOWN|UD|Z)\s*(,|\(|$)", lines[1][:200], re.I) if place > 1 else None
    return [Component(1, direction[1] if direction else "", lambda: trace)]


def _is_table(lines: Sequence[str]) -> bool:
    """Whether PEER's titles were kept above a table that has a column of time."""
    rows = [re.split(r"[\s,;]+", line.strip()) for line in lines[1:] if line.strip()]
    if len(rows) < 5 or not all(len(row) > 1 and re.fullmatch(_NUMBER, row[0]) for row in rows):
        return False
    gaps = np.diff([np.clip(float(row[0]), -1e9, 1e9) for row in rows])
    return bool(gaps.min() > 1e-4 and np.ptp(gaps) < 1e-3 * gaps.min())


def _knet(lines: list[str], file: str) -> list[Component]:
    """NIED's K-NET and KiK-net: 17 named lines, and then the counts of a digitiser, which has an offset."""
    header = "\n".join(line[:200] for line in lines[:17])
    if not (re.match(r"\s*Origin Time", header) and "Scale Factor" in header):
        return []
    if re.search(r"Max\. (Vel|Dis)", header):
        raise _not_acceleration(file, "acceleration")
    rate = re.search(rf"Sampling Freq\(Hz\)\s*({_NUMBER})", header)
    scale = re.search(rf"Scale Factor\s*({_NUMBER})\s*\(gal\)\s*/\s*({_NUMBER})", header)
    if not (
        rate and scale and 1 <= float(rate[1]) < 1e6 and all(0 < float(n) < 1e12 for n in scale.groups())
    ):
        raise _damaged(file, "K-NET", "its sampling frequency or its scale factor")
    counts = _numbers(lines, 17, None, file)
    duration = re.search(r"Duration Time\(s\)\s*(\d{1,6})", header)
    # The duration is rounded to whole seconds.
    seconds = int(duration[1]) if duration else 0
    if counts.size <= max(seconds - 1, 0) * float(rate[1]):
        raise cut_short(counts.size, round(seconds * float(rate[1])), file)

    samples = (counts - counts.mean()) * (float(scale[1]) / float(scale[2]))
    text = "Took the mean off the counts, as K-NET does for the peak that it states."
    notes = [Notice(text, code="motion.centred", effect=Effect.INFORMS)]
    stated = re.search(rf"Max\. Acc\. \(gal\)\s*({_NUMBER})", header)
    peak = float(np.abs(samples).max())
    if stated and abs(peak - float(stated[1])) > 0.02 * peak + 0.001:
        text = f"The samples peak at {peak:.4g} gal, and the header says {stated[1]}. Check the scale factor."
        notes.append(Notice(text, code="motion.contradicted"))
    direction = re.search(r"Dir\.[ \t]*(\S+)", header)
    name = direction[1] if direction else ""
    # KiK-net numbers its channels: three in the borehole, and three on the surface.
    name = {"1": "NS1", "2": "EW1", "3": "UD1", "4": "NS2", "5": "EW2", "6": "UD2"}.get(name, name)
    trace = Trace(samples, 1 / float(rate[1]), "gal", tuple(notes))
    return [Component(1, name, lambda: trace)]


def _smc(lines: list[str], file: str) -> list[Component]:
    """The USGS's SMC: 11 lines of text, 6 of integers, 10 of reals, comments, and samples in cm/s².

    The 16th integer counts the comments and the 17th the samples. The second real is the samples a second.
    """
    kind = _SMC_KIND.match(lines[0][:200])
    if not kind:
        return []
    is_unknown = kind[1].upper() == "UNKNOWN"
    if not (is_unknown or "ACCELEROGRAM" in kind[1].upper()):
        raise _not_acceleration(file, "accelerogram")
    integers = _numbers(lines[:17], 11, None, file, width=10)
    reals = _numbers(lines[:27], 17, None, file, width=15)
    if integers.size != 48 or reals.size != 50 or integers[16] < 1:
        raise _damaged(file, "SMC", "its 48 integers and 50 reals")
    if not 0 < reals[1] < 1e6:
        raise InputError(
            f"{file} states no rate of sampling, so its times are uneven. Give the corrected accelerogram.",
            code="time-step.invalid",
        )
    comments = max(int(integers[15]), 0)
    samples = _numbers(lines, 27 + comments, int(integers[16]), file, width=10)
    notes = []
    if kind[1].upper().startswith("UNCORRECTED"):
        text = "The accelerogram is uncorrected, so its long periods may be the instrument's drift."
        notes.append(Notice(text, code="motion.uncorrected"))
    trace = Trace(samples, 1 / float(reals[1]), "" if is_unknown else "cm/s^2", tuple(notes))
    direction = re.search(r"component\s*=\s*(\S+)", lines[5][:200], re.I)
    return [Component(1, direction[1] if direction else "", lambda: trace)]


def _channels(lines: list[str], file: str) -> list[Component]:
    """CSMIP's Volume 2 and COSMOS, in which a line announces each block of samples.

    A file may hold several channels, each with blocks of acceleration, velocity and displacement.
    """
    if not any(_CSMIP_BLOCK.match(line) or _COSMOS_REALS.match(line) for line in lines[:100]):
        return []
    components: list[Component] = []
    name = ""
    step = None
    for place, line in enumerate(line[:200] for line in lines):
        if channel := _CHANNEL.search(line):
            name = channel[1]
        if reals := _COSMOS_REALS.match(line):
            step = _cosmos_step(_numbers(lines, place + 1, int(reals[1]), file, _width(reals[2])))
        if csmip := _CSMIP_BLOCK.match(line):
            step = float(csmip[3])
        block = csmip or _COSMOS_BLOCK.match(line)
        if block and block[2].lower() == "acc":
            read = partial(_block, lines, place, int(block[1]), step, file)
            components.append(Component(len(components) + 1, name, read))
    if not components:
        raise _not_acceleration(file, "corrected acceleration")
    return components


def _cosmos_step(reals: Array) -> float | None:
    """The 62nd real is the step of these samples in ms, and the 34th the recorder's in s. -999 is none."""
    steps = [*(reals[61:62] / 1e3), *reals[33:34]]
    return next((float(step) for step in steps if step > 0), None)


def _block(lines: list[str], place: int, count: int, step: float | None, file: str) -> Trace:
    line = lines[place][:200]
    unit = re.search(r"(?:units\s*[=:]|, in)\s*([\w/^]+)", line, re.I)
    return Trace(_numbers(lines, place + 1, count, file, _width(line)), step, unit[1] if unit else "")


def _width(text: str) -> int:
    """The characters to a number, from a Fortran format such as (8f10.6). It is 10 where none is given."""
    stated = re.search(r"\(\d*[fei]([1-9]\d?)", text, re.I)
    return int(stated[1]) if stated else 10


def _numbers(lines: list[str], start: int, count: int | None, file: str, width: int = 0) -> Array:
    """`count` numbers, or all, along the rows from `start` on. They may fill their fields of `width`."""
    numbers: list[float] = []
    for place in range(start, len(lines)):
        if count is not None and len(numbers) >= count:
            break
        row = _row(lines[place], width)
        if row is None:
            raise InputError(
                f"{file}, line {place + 1}: {quoted(lines[place])} is not a row of numbers. Mend it, or "
                "fetch the file again.",
                code="motion.unreadable",
            )
        numbers += row
    if count is not None and len(numbers) < count:
        raise cut_short(len(numbers), count, file)
    return np.array(numbers[:count])


def _row(line: str, width: int) -> list[float] | None:
    line = line.rstrip().upper().replace("D", "E")
    # Fixed columns leave no space before a minus sign.
    ways = [re.sub(r"(?<=\d)-", " -", line).replace(",", " ").split()]
    if width:
        ways.append([line[start : start + width] for start in range(0, len(line), width)])
    for words in ways:
        try:
            row = [float(word) for word in words]
        except ValueError:
            continue
        if all(abs(number) < 1e100 for number in row):
            return row
    return None


def _not_acceleration(file: str, wanted: str) -> InputError:
    return InputError(
        f"{file} holds velocity, displacement, counts or a spectrum. Give the {wanted} of the same record.",
        code="motion.unsupported",
    )


def _damaged(file: str, form: str, lacking: str) -> InputError:
    return InputError(
        f"{file} begins as a {form} file, but {lacking} cannot be read. Fetch the file again.",
        code="motion.unreadable",
    )
