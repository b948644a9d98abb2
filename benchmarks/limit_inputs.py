"""Simulated inputs of any size, for limits.py."""

import io
import json
import math
import random
import zipfile

YEAR = 365  # days


def layers(count):
    """Ten metres of clay, whose every parameter is a range."""
    return [
        {
            "thickness": f"{10 / count} m",
            "unit_weight": f"{14 + index % 3} kN/m^3",
            "law": "isotache-abc",
            "cv": ["2 m^2/yr", "8 m^2/yr"],
            "parameters": {"a": [0.008, 0.014], "b": [0.07, 0.11], "c": [0.002, 0.004], "POP": "15 kPa"},
        }
        for index in range(count)
    ]


def bank(points):
    """Three metres of fill, raised unevenly over two years, as a survey would record it."""
    shares = [point / (points - 1) for point in range(points)]
    heights = [3 * (share + 0.4 * math.sin(2 * point) / points) for point, share in enumerate(shares)]
    return {
        "shape": "embankment",
        "crest_width": "14 m",
        "base_width": "34 m",
        "unit_weight": "18 kN/m^3",
        "fill": [[f"{2 * YEAR * share} d", f"{each} m"] for share, each in zip(shares, heights, strict=True)],
    }


def outlines(count, points=4):
    """A bank of four metres in so many lifts, each with corners and dates of its own."""
    lifts = []
    for index in range(count):
        top, start = 4 * (index + 1) / count, 2 * YEAR * index / count
        toe = 17 + top / 10
        crest = [(toe - 2 * top) * (2 * point / (points - 3) - 1) for point in range(points - 2)]
        line = [(-toe, 0), *((x, top + 0.01 * math.cos(x)) for x in crest), (toe, 0)]
        lifts.append(
            {
                "outline": [[f"{x:.4f} m", f"{level:.4f} m"] for x, level in line],
                "unit_weight": "18 kN/m^3",
                "placed": [f"{start} d", f"{start + YEAR / count} d"],
            }
        )
    return lifts


def repeated(count, loads=1):
    """Tanks that are each filled and emptied every month."""
    history = [["0 d", "0 kPa"], ["5 d", "40 kPa"], ["20 d", "40 kPa"], ["25 d", "0 kPa"]]
    tank = {"shape": "circle", "radius": "8 m", "history": history, "count": count}
    return [tank | {"x": f"{20 * index} m", "period": f"{30 + index / 7} d"} for index in range(loads)]


def water(count):
    """A water table that swings by a metre, and is read every three days."""
    return [
        {"time": [f"{3 * day} d", f"{3 * day + 3} d"], "water_table": f"{1 + 0.5 * math.sin(day / 19):.4f} m"}
        for day in range(count)
    ]


def drains(periods):
    vacuum = [
        {"pressure": "50 kPa", "start": f"{10 * period + 1} d", "end": f"{10 * period + 8} d"}
        for period in range(periods)
    ]
    return {"spacing": "1.25 m", "diameter": "65 mm", "vacuum": vacuum}


def times(count):
    return [f"{50 * (index + 1) / count} yr" for index in range(count)]


def verticals(count):
    return [f"{40 * index / count} m" for index in range(count)]


def alignment(stations):
    return {"points": [["0 m", "0 m"], ["0 m", f"{10 * (stations - 1)} m"]], "spacing": "10 m"}


def site(**keys):
    """The text of a site file: a bank on three layers, but for these keys."""
    tables = {"format": 2, "water_table": "1 m", "layer": layers(3), "load": bank(4)} | keys
    return "".join(f"{key} = {_toml(value)}\n" for key, value in tables.items())


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)


def tides(points):
    """A load of one smooth wave, which comes a thousand times."""
    stresses = [10 * (1 - math.cos(2 * math.pi * point / points)) for point in range(points + 1)]
    return {
        "history": [[f"{hour} h", f"{each:.4f} kPa"] for hour, each in enumerate(stresses)],
        "count": 1000,
    }


def with_light_fill(count):
    lifts = outlines(count)
    return [lifts[0] | {"unit_weight": "0.5 kN/m^3"}, *lifts[1:]]


def table(rows, columns=3, width=0):
    """A creep test. Further columns hold ones, and a remark fills each row to a `width`."""
    names = ["time [s]", "strain [%]", "stress [kPa]", *(f"gauge {number}" for number in range(3, columns))]
    rest = ",1" * (columns - 3)
    lines = (f"{row},{0.1 * math.log1p(row):.6f},100{rest}" for row in range(rows - 1))
    if width:
        names.append("remark")
        lines = (f"{line},".ljust(width - 1, "x") for line in lines)
    return ",".join(names) + "\n" + "\n".join(lines) + "\n"


def specimens(count):
    rows = (f"S{each},{row},{0.1 * math.log1p(row):.4f},100\n" for each in range(count) for row in range(6))
    return "specimen,time [s],strain [%],stress [kPa]\n" + "".join(rows)


def motion(samples):
    rows = (f"{0.005 * sample:.3f},{0.1 * math.sin(sample / 9):.5f}\n" for sample in range(samples))
    return "time [s],acceleration [g]\n" + "".join(rows)


def _group(name, units, rows):
    """One group of an AGS4 file, whose headings are the keys of `units`."""
    lines = [["GROUP", name], ["HEADING", *units], ["UNIT", *units.values()], ["TYPE", *"X" * len(units)]]
    lines += [["DATA", *row] for row in rows]
    return "".join(",".join(f'"{cell}"' for cell in line) + "\n" for line in lines) + "\n"


def oedometer_tests(count):
    keys = {"LOCA_ID": "", "SAMP_TOP": "m", "SPEC_REF": ""}
    tests = [(f"B{test // 10}", 1 + test % 10, 1) for test in range(count)]
    steps = [(1, 0.7, 40, 0.69), (2, 0.69, 80, 0.66), (3, 0.66, 160, 0.62)]
    of_steps = {"CONS_INCN": "", "CONS_IVR": "", "CONS_INCF": "kPa", "CONS_INCE": ""}
    general = _group("CONG", keys | {"CONG_HIGT": "mm", "CONG_IVR": ""}, [(*test, 20, 0.7) for test in tests])
    return general + _group("CONS", keys | of_steps, [(*test, *step) for test in tests for step in steps])


def logs(holes, strata=3, results=0):
    """Boreholes on a grid, with so many water contents among them."""
    places = [(f"B{hole}", 30 * (hole % 50), 30 * (hole // 50), 0) for hole in range(holes)]
    kinds = ("Soft grey CLAY", "Brown fibrous PEAT", "Dense grey SAND")
    beds = [(name, bed, bed + 1, kinds[bed % 3]) for name, *_ in places for bed in range(strata)]
    water = [(f"B{each % holes}", f"{each // holes / 200:.3f}", 60) for each in range(results)]
    return (
        _group("LOCA", {"LOCA_ID": "", "LOCA_NATE": "m", "LOCA_NATN": "m", "LOCA_GL": "m"}, places)
        + _group("GEOL", {"LOCA_ID": "", "GEOL_TOP": "m", "GEOL_BASE": "m", "GEOL_DESC": ""}, beds)
        + _group("LNMC", {"LOCA_ID": "", "SAMP_TOP": "m", "LNMC_MC": "%"}, water)
    )


def under_remarks(rows):
    """A creep test whose header and readings come after so many rows of remarks."""
    return "a remark of the laboratory\n" * rows + table(100)


def blocks(count):
    """Specimens one under another, each with its name and a header of its own."""
    return "".join(f"specimen,S{number}\n{table(7)}" for number in range(count))


def switching(changes):
    """A creep test whose load is put on and taken off again and again, with two readings under each."""
    rows = (
        f"{60 * row},{0.1 * math.log1p(row) + 0.2 * (row // 2 % 2):.5f},{50 + 50 * (row // 2 % 2)}\n"
        for row in range(2 * changes)
    )
    return "time [s],strain [%],stress [kPa]\n" + "".join(rows)


def borehole(more=""):
    """One oedometer test in the Dutch register's XML, and `more` beside it."""
    readings = " ".join(f"{10 * 2**row},{0.1 * (1 + row):.1f}" for row in range(12))
    return f"""<?xml version="1.0"?><BHR_GT_O><broId>B1</broId><investigatedInterval>
<beginDepth uom="m">3.00</beginDepth><endDepth uom="m">3.02</endDepth><SettlementCharacteristicsDetermination>
<determinationStep><stepNumber>1</stepNumber><verticalStress uom="kPa">10</verticalStress>
<heightChangeDuringSettlement><values>0,0 {readings}</values></heightChangeDuringSettlement>
</determinationStep></SettlementCharacteristicsDetermination></investigatedInterval>{more}</BHR_GT_O>"""


def workbook(sheets=1, rows=20, columns=3, others=()):
    """An xlsx with `table` on every sheet. `others` are the contents of further parts, which are packed."""
    schemas = "http://schemas.openxmlformats.org"
    header, *lines = (line.split(",") for line in table(rows, columns).splitlines())
    cells = ["".join(f'<c t="inlineStr"><is><t>{name}</t></is></c>' for name in header)]
    cells += [f"<c><v>{'</v></c><c><v>'.join(line)}</v></c>" for line in lines]
    sheet = f"<worksheet><sheetData><row>{'</row><row>'.join(cells)}</row></sheetData></worksheet>"
    numbers, kind = range(1, sheets + 1), f"{schemas}/officeDocument/2006/relationships"
    names = "".join(f'<sheet name="S{each}" sheetId="{each}" r:id="r{each}"/>' for each in numbers)
    links = "".join(
        f'<Relationship Id="r{each}" Type="{kind}/worksheet" Target="worksheets/{each}.xml"/>'
        for each in numbers
    )
    top = f'<Relationship Id="r" Type="{kind}/officeDocument" Target="xl/workbook.xml"/>'
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("_rels/.rels", f"<Relationships>{top}</Relationships>")
        archive.writestr("xl/workbook.xml", f'<workbook xmlns:r="{kind}"><sheets>{names}</sheets></workbook>')
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        for number in numbers:
            archive.writestr(f"xl/worksheets/{number}.xml", sheet)
        for number, part in enumerate(others):
            archive.writestr(f"xl/media/{number}", part, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def padded_workbook(noise, zeros):
    """With so many MB that do not pack, and so many that pack to a thousandth."""
    return workbook(others=[random.Random(0).randbytes(noise * 10**6), *[bytes(10**6)] * zeros])
