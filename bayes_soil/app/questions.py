"""What the page asks, in an engineer's words. Each key is the flag that takes the answer."""

from dataclasses import replace

from bayes_soil.app.fields import Field, choice
from bayes_soil.laws import all_laws

_AS_READ = {"": "As in the file"}
_LENGTHS = {"mm": "mm", "cm": "cm", "m": "m", "in": "inches", "ft": "feet"}


def _column(key: str, label: str, units: dict[str, str]) -> Field:
    return Field(key, label, kind="column", choices=units)


_TIMES = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days", "week": "weeks", "yr": "years"}
_TIME = _column("time", "Time column", _TIMES)
_STRAINS = {"%": "strain in %", "-": "strain as a fraction", "e": "void ratio"}
_STRAINS |= {unit: f"displacement in {unit}" for unit in ("mm", "µm", "0.01 mm", "0.001 mm", "m", "in")}
_STRAINS |= {"microstrain": "microstrain"} | {
    f"1/{unit}": f"compliance in 1/{unit}" for unit in ("Pa", "MPa")
}
_STRESSES = {unit: unit for unit in ("kPa", "MPa", "Pa", "bar", "psi", "psf", "ksf", "tsf", "kgf/cm²")}
_FILE = (
    choice("decimal", "Decimal mark", _AS_READ | {"point": "Point, as in 1.5", "comma": "Comma, as in 1,5"}),
    choice(
        "date-order",
        "Order of dates",
        _AS_READ | {"dmy": "Day, month, year", "mdy": "Month, day, year", "ymd": "Year, month, day"},
    ),
    Field("time-zone", "Time zone", hint="Such as Europe/Amsterdam, or UTC", kind="text"),
    Field("encoding", "Code page", hint="For garbled names, as cp1250", kind="text"),
)

READING = {
    "tests": (
        _TIME,
        _column("strain", "Strain column", _STRAINS),
        _column("load", "Stress column", _STRESSES | {"kN": "force in kN", "N": "force in N"}),
        Field("stress", "Stress", "kPa", "One for each load step: 25; 50; 100", "list"),
        Field("height", "Specimen height", "mm"),
        Field("diameter", "Specimen diameter", "mm"),
        choice(
            "test",
            "Kind of test",
            _AS_READ | {"oedometer": "Oedometer", "uniaxial": "Uniaxial or triaxial", "shear": "Shear"},
        ),
        Field("step-duration", "Each load was held for", "h", "For results without times"),
        Field("water-content", "Water content", "%"),
        Field("unit-weight", "Unit weight", "kN/m^3"),
        Field("void-ratio", "Initial void ratio"),
        Field("zero", "Gauge before loading", "mm"),
        Field("precision", "Precision of a reading", "%", "As strain, or type a length: 0.002 mm"),
        choice(
            "sheets", "Sheets or blocks are", _AS_READ | {"steps": "Load steps", "specimens": "Specimens"}
        ),
        choice(
            "step-strain",
            "Gauge at each step",
            _AS_READ | {"cumulative": "Runs on (cumulative)", "restarts": "Restarts from zero"},
        ),
        Field("specimen", "Only this specimen", hint="Its name or number", kind="text"),
        Field("until", "Use readings up to", "h"),
        *_FILE,
    ),
    "plates": (
        _TIME,
        _column("settlement", "Settlement column", _LENGTHS),
        _column("fill", "Fill column", _LENGTHS),
        Field("fill-thickness", "Constant fill", "m", "If the file has no column of fill"),
        Field("plate-level", "First level of the plate", "m", "If the file holds levels"),
        Field("ground-level", "Level of the old ground", "m", "If the fill is given as levels"),
        Field("rod", "Changes of the rod", hint="Such as 2025-03-01=1m; or none", kind="list"),
        Field("plate", "Only this plate", hint="Its name or number", kind="text"),
        Field("until", "Use surveys up to", "d"),
        *_FILE,
    ),
}

STRAIN_AT = Field("at", "Forecast the strain at", "yr", "And the settlement. Several: 1; 10; 30 d", "list")
_EACH, _POOL = "Each on its own", {"pool": "The soil's mean and scatter"}
METHOD = choice("method", "Several specimens", {"": "One curve through them all", "each": _EACH, **_POOL})
METHOD_FOR_UNLIKE = choice(
    "method", METHOD.label, {"": _EACH, **_POOL}, "They differ in depth or kind of test"
)
_DENSITY = Field("density", "Density", "kg/m^3", "Saturated. Gives the attenuation of shear waves")
ONE_LAYER = (
    _DENSITY,
    Field("thickness", "Thickness of the layer", "m", "On a rigid base"),
    Field("surface-load", "Surface load", "kPa", "Wide and uniform. Gives the layer's settlement"),
    Field("poisson", "Poisson's ratio", hint="Gives the shear and the confined modulus"),
)

OF_A_PART = {box.key for each in READING.values() for box in each} - {"specimen", "plate", "encoding"}
OF_A_PART |= {_DENSITY.key}
"""The keys of the boxes that a sheet, or the only specimen or plate that is taken, has for itself."""

_HEADINGS = {
    "height": "Height",
    "diameter": "Diameter",
    "stress": "Stress",
    "water-content": "Water content",
    "unit-weight": "Unit weight",
    "void-ratio": "Void ratio",
    "zero": "Gauge at zero",
    "until": "Use up to",
}
OF_A_SPECIMEN = (
    *(
        replace(box, label=title)
        for key, title in _HEADINGS.items()
        for box in READING["tests"]
        if box.key == key
    ),
    _DENSITY,
)
"""The columns of the table in which each specimen has a row."""

NAMED_IN_NOTICES = (
    METHOD,
    Field("step", "Load steps"),
    Field("priors", "Priors"),
    Field("point", "Place of …"),
)
"""What stands for a flag that has no one box of its own, or whose box is not always shown."""


def laws() -> dict[str, str]:
    """Their titles by name: a closed list, because --law also takes a file of code."""
    return {name: law.title[0].upper() + law.title[1:] for name, law in all_laws().items()}


_LIMIT = Field("limit", "Allowed settlement", "mm", "Gives the chance of passing it")
_HANDOVER = Field("handover", "Handover", "d", "Residual settlement counts from here")
_RESIDUAL = Field("residual-limit", "Allowed residual settlement", "mm")

SETTLEMENT = (
    Field("at", "Settlement at", "yr", "Several: 1; 10; 50", "list"),
    _LIMIT,
    _HANDOVER,
    _RESIDUAL,
    Field("design-level", "Design level", "m", "Gives the fill that is needed"),
    Field("risk", "Accepted risk", "%", "Gives the load, surcharge and drains that keep to it"),
)
SETTLEMENT_POINTS = (
    Field("point", "Point", "m", "x, or x; y. Else the centre or the most loaded vertical", "list"),
    Field("versus", "Second point", "m", "Gives the differential settlement", "list"),
)
SETTLEMENT_MORE = (
    Field("differential-limit", "Allowed difference", "mm"),
    Field("design-date", "Design level holds at", "d", "Else at the handover or the last time"),
    Field("draws", "Number of simulations", hint="Fewer are quicker and rougher", example="4000"),
)
NOMINAL = choice("nominal", "Uncertainty", {"": "Included", "yes": "None: central values"})

FORECAST = (
    Field("at", "Settlement at", "yr", "Several, or dates: 10; 2040-01-31", "list"),
    _LIMIT,
    _HANDOVER,
    _RESIDUAL,
    Field("surcharge", "Surcharge to come off", "m", "Unless the site plans its removal"),
    Field("risk", "Accepted risk", "%", "Gives the first day on which it may come off"),
)
FORECAST_ON_SITE = (
    Field("unit-weight", "Unit weight of the fill", "kN/m^3", "Else that of the site's fill"),
    Field("start", "Date of day 0", hint="As 2024-03-04. Else the first survey", kind="text"),
)
