"""Ways to damage a file, for `fuzz.py`. Each takes its chances from one seeded generator."""

import io
import re
import zipfile
from contextlib import suppress
from datetime import datetime, time, timedelta

import openpyxl


def entries(*lines):
    """The entries of a list in which bars part them."""
    return "|".join(lines).split("|")


NUMBERS = entries(
    "0|-0|1|-1|2|0.5|1e308|-1e308|1e-320|1e-30|1e29|1e15|1e9|-1e9|1e999|1e-999|nan|inf|-inf|-999|-9999",
    "1,234|1.234,5|1 000|99999|4294967296|0x10|1_0|1e|.|١٢|²|１２|½|1D3|−5|45000|3|99",
    *("9" * digits for digits in (25, 400, 5000)),
)
TIMES = entries(
    "00:00|24:00|99999:59:60|-1:00|12:30 PM|1d 02:03:04|0000-00-00|0001-01-01|9999-12-31|2024-02-30|1/2/3",
    "31.12.1899|2024-03-31 02:30|2024-10-27T02:30:00+99:99|9999-12-31 99999:00|1 Jan 69|20240131|1700000000",
)
UNITS = entries(
    "s|min|d|yr|ms|mm|m|km|in|%|-|kPa|GPa|psi|kN|1/MPa|g|gal|cm/s2|Hz|rad/s|kg/m3|kN/m^3|m2/yr|degC|dB|div",
    "hh:mm|dd/mm/yyyy|d/d/y|0.01 mm|1e-99 m|x10^-3|m^9|m^-9|s^0|()|/|m/|e|µε|1/0|nan|inf|pi",
)
WORDS = entries(
    "| |\"|'|#|#N/A|n/a|?|*|(|)|[]|()|<UNITS>|<CONT>|<flag:x>|<file:|{}|{0}|%s|\\|=|:|time|date|strain",
    "stress|load|height|void ratio|dial|settlement|fill|level|plate|specimen|step|total|acceleration",
    "DATA|HEADING|GROUP|UNIT|**CONS|时间|Время|İ|ß|\u2028|\x1f|\x0c|\x85|\ufeff|\U0001f600",
    "a" * 3000,
)
TOML_VALUES = entries(
    'true|0|-1|1.5|nan|inf|1e308|""|" "|"a"|"."|"\\u0000"|"0 m"|"-1 m"|"1e300 m"|"1e-300 m"|"0 d"|"1e9 yr"',
    '"5 %"|[]|[[]]|[1]|[1, 2]|[[1, 2]]|["1 m"]|["2 m", "1 m"]|[["0 m", "0 m"]]|[["0 d", "0 kPa"]]|[{}]|{}',
    '{ mean = 1 }|{ mean = "1 m", cov = 0 }|{ median = 0, sd = -1 }|{ file = 1 }|2024-01-31|0001-01-01',
    "9999-12-31T23:59:59Z|12:00:00",
    "9" * 400,
)
SETTINGS = entries(
    "# simulated = true|# height = 0 mm|# height = 1e-20 mm|# void ratio = -1|# precision = -1|# test = none",
    "# region = mars|# time zero = 9999-12-31|# time zero = 2024-01-31T00:00+01:00|# compression = positive",
    "# step strain = restarts|# step strain = x|# load history [s:kPa] = 0:0 60:100",
    "# load history [s:kPa] = |# load history [s:kPa] = 0:1e308|# initial stress = -5 kPa|Stress,50,kPa",
    'Diameter,0,mm|Area: 1e-29 mm2|Fill height,2.5,m|Density: 0 Mg/m3|sep=;|sep="|sep= |dt = 0 s',
    "NPTS= 0, DT= 0|#GEFID= 1,1,0|#EOH=",
)
DATE_FORMS = entries(
    "%Y-%m-%d|%Y-%m-%d %H:%M|%Y-%m-%dT%H:%M:%S+01:00|%d/%m/%Y %H:%M|%m/%d/%y|%d.%m.%Y|%d %b %Y|%Y%m%d",
    "%H:%M|%H:%M:%S|%I:%M %p|45%j.%H|17%j%H%M0",
)
ENCODINGS = (
    "utf-8-sig",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "utf-32",
    "cp1252",
    "cp1251",
    "gb18030",
    "utf-7",
)
TYPED_CELLS = (True, None, "=1/0", 1e308, -0.0, datetime(1900, 1, 1), datetime(9999, 12, 31), time(1, 2))
TYPED_CELLS += (timedelta(days=-3), timedelta(days=4e5))

NUMBER = re.compile(r"-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?")
CELL = re.compile(r'[^,;\t\n"<>=]+|(?<=")(?=")|(?<=,)(?=[,\n])')
UNIT = re.compile(
    r"(?<=[\[(])[^\[\]()\n]{0,12}(?=[\])])|(?<=\d )[a-zA-Z%][\w/^]*|(?<=\")[a-zA-Z%][\w/]{0,5}(?=\")"
)
FIRST_CELL = re.compile(r"^[^,;\t]+")
SITE = re.compile(r"\[\[layer]]|\[SOIL COLLECTION]")
TOML_VALUE = re.compile(r'(?<== )[^\n]+|"[^"\n]*"|\[[^\[\]\n]*\]')


def one_replaced(text, pattern, choices, rng):
    """One match of the pattern gives way to one of the choices. The top of a table is hit most often."""
    reach = len(text) if SITE.search(text) else rng.choice([300, 2000, len(text)])
    matches = list(pattern.finditer(text, 0, reach))
    if not matches:
        return text
    match = rng.choice(matches)
    return text[: match.start()] + rng.choice(choices) + text[match.end() :]


def number(text, rng):
    return one_replaced(text, NUMBER, NUMBERS, rng)


def cell(text, rng):
    others = CELL.findall(text[:5000]) or WORDS
    return one_replaced(text, CELL, rng.choice([NUMBERS, TIMES, UNITS, WORDS, others]), rng)


def unit(text, rng):
    return one_replaced(text, UNIT, UNITS, rng)


def toml_value(text, rng):
    return one_replaced(text, TOML_VALUE, rng.choice([TOML_VALUES, TOML_VALUE.findall(text) or WORDS]), rng)


def column(text, rng):
    """The same cell of many rows is replaced, negated or scaled."""
    rows = text.split("\n")
    separator = max(",;\t ", key=rows[len(rows) // 2].count)
    place = rng.randrange(rows[len(rows) // 2].count(separator) + 1)
    constant = rng.choice(rng.choice([NUMBERS, TIMES, WORDS]))[:30]
    form = rng.choice(["-{}", "{}e25", "{}e-25", "{}e3", "{} mm", "", "0", None])
    for index in range(rng.choice([1, 2, len(rows) // 2]), len(rows), rng.choice([1, 1, 2])):
        cells = rows[index].split(separator)
        if place < len(cells):
            quote = '"' if cells[place].startswith('"') else ""
            cells[place] = (
                quote + (constant if form is None else form.format(cells[place].strip('"'))) + quote
            )
            rows[index] = separator.join(cells)
    return "\n".join(rows)


def dated(text, rng):
    """The first column holds dates or times of day, in one of the ways in which they are written."""
    header, *rows = re.sub(r"(?m)^#.*\n", "", text).split("\n")
    start = rng.choice([datetime(2024, 1, 2), datetime(2024, 3, 31), datetime(2024, 10, 26, 23, 30)])
    gap = timedelta(minutes=rng.choice([10, 60, 1440, 10_000]))
    form = rng.choice(DATE_FORMS)
    names = rng.choice(["date", "time", "Date/Time (UTC)", "elapsed time"])
    stamped = [FIRST_CELL.sub(f"{start + gap * index:{form}}", row) for index, row in enumerate(rows)]
    return "\n".join([FIRST_CELL.sub(names, header), *stamped])


def lines(text, rng):
    """A run of lines is lost, repeated, reversed, shuffled, moved, or all that is left."""
    rows = text.split("\n")
    start = rng.randrange(min(len(rows), rng.choice([4, 30, len(rows)])))
    stop = start + rng.choice([1, 1, 2, 5, len(rows)])
    before, run, after = rows[:start], rows[start:stop], rows[stop:]
    ways = [
        before + after,
        before + run + run + after,
        before + run[:3] * 40 + after,
        before + run[::-1] + after,
        before + rng.sample(run, len(run)) + after,
        before + after + run,
        rows[:1] + run,
        [*before, " ".join(run), *after],
        [*before, rng.choice(SETTINGS), *run, *after],
        [rng.choice(SETTINGS), *rows],
    ]
    return "\n".join(rng.choice(ways))


def marks(text, rng):
    old, new = rng.sample([",", ";", "\t", " ", ".", '"', "|", "\n", "\r", "-", ":"], 2)
    return text.replace(old, rng.choice([new, ""]), rng.choice([1, 5, -1]))


def element(text, rng):
    """A whole element of XML, or one of its attributes, is lost or doubled."""
    found = list(re.finditer(r'<(\w+)[^<>]*>(?=(.{0,3000}?</\1>))|( \w+="[^"]*")', text[:30_000], re.S))
    if not found:
        return lines(text, rng)
    match = rng.choice(found)
    whole = match[0] + (match[2] or "")
    return text[: match.start()] + whole * rng.choice([0, 0, 2]) + text[match.start() + len(whole) :]


def damaged_bytes(content, rng):
    """A byte is changed, a stretch is lost or added, or the end is cut off."""
    place = rng.randrange(len(content) + 1)
    ways = [
        content[:place],
        content[:place] + rng.randbytes(1) + content[place + 1 :],
        content[:place] + rng.randbytes(rng.randrange(9)) + content[place:],
        content[:place] + content[place + rng.randrange(50) :],
        content[:place] + content[place : place + 1] * 2000 + content[place:],
    ]
    return rng.choice(ways)


def damaged_text(text, rng):
    ways = [number, number, cell, cell, unit, column, lines, lines, marks]
    if text.startswith("<"):
        ways = [number, number, cell, unit, element, element]
    elif "[[layer]]" in text:
        ways = [number, number, unit, lines, toml_value, toml_value, toml_value]
    elif SITE.search(text):
        ways = [number, number, number, cell, lines]
    elif re.match(r"(#.*\n)*(time|t |date|day)", text, re.I) and rng.random() < 0.2:
        text = dated(text, rng)
    for _ in range(rng.choice([1, 1, 2, 3, 5])):
        text = rng.choice(ways)(text, rng)
    return text


def as_workbook(text, rng):
    """The text's cells on one sheet or on several, some of them dates, truths or percentages."""
    book = openpyxl.Workbook()
    rows = [re.split(r"[,;\t]", re.sub(r'["\0-\x08\x0b-\x1f]', "", line)) for line in text.split("\n")[:120]]
    for name in rng.choice([["a"], ["a"], ["Step 1", "Step 2"], ["50 kPa", "CONS"]]):
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if rng.random() < 0.05 else "visible"
        for row in rows:
            sheet.append(
                [float(each) if NUMBER.fullmatch(each) and len(each) < 20 else each for each in row[:60]]
            )
        for _ in range(rng.randrange(4)):
            spot = sheet.cell(rng.randint(1, len(rows) + 1), rng.randint(1, 4))
            spot.value = rng.choice([spot.value, *TYPED_CELLS])
            spot.number_format = rng.choice([spot.number_format, "0.0%", "yyyy-mm-dd", "[h]:mm"])
    book.save(content := io.BytesIO())
    return content.getvalue()


def damaged_archive(content, rng):
    """One part of a workbook is lost or damaged, or the archive itself is."""
    if rng.random() < 0.3:
        return damaged_bytes(content, rng)
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(saved := io.BytesIO(), "w") as new:
        target = rng.choice(
            [name for name in old.namelist() if "theme" not in name and "docProps" not in name]
        )
        for name in old.namelist():
            if name != target:
                new.writestr(name, old.read(name))
            elif rng.random() < 0.9:
                new.writestr(name, damaged_text(old.read(name).decode(), rng))
    return saved.getvalue()


def mutated(content, rng, workbooks):
    """The file after a few faults. `workbooks` is the share of text files that become workbooks."""
    if content.startswith(b"PK"):
        return damaged_archive(content, rng)
    text = damaged_text(content.decode(errors="replace"), rng)
    if rng.random() < workbooks:
        with suppress(ValueError):  # openpyxl refuses a few characters
            book = as_workbook(text, rng)
            return damaged_archive(book, rng) if rng.random() < 0.3 else book
    content = text.encode(rng.choice(ENCODINGS) if rng.random() < 0.1 else "utf-8", errors="replace")
    return damaged_bytes(content, rng) if rng.random() < 0.15 else content
