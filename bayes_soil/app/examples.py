"""The shipped examples that the page offers."""

import io
from dataclasses import dataclass, field

from bayes_soil.app.folder import Choices
from bayes_soil.files import shipped


@dataclass(frozen=True)
class Example:
    """`file` lies in the shipped folder that its name begins with, as do any that are dropped `beside` it."""

    kind: str
    title: str
    about: str
    file: str
    choices: Choices = field(default_factory=dict)
    beside: tuple[str, ...] = ()

    def contents(self) -> list[tuple[str, io.BytesIO]]:
        """Each file's name and content."""
        places = (each.partition("/") for each in (self.file, *self.beside))
        return [(name, io.BytesIO((shipped(folder) / name).read_bytes())) for folder, _, name in places]


EXAMPLES = (
    Example(
        "tests",
        "Creep under one load",
        "The rival theories, the three-point values, attenuation and settlement. Simulated.",
        "data/simulated-solid.csv",
        {"density": ["1600"], "thickness": ["5"], "surface-load": ["25"], "poisson": ["0.3"], "at": ["30 d"]},
    ),
    Example("tests", "Oedometer test on clay", "Loaded in steps. Simulated.", "data/simulated-oedometer.csv"),
    Example(
        "tests",
        "Specimens of one soil",
        "Their mean and scatter. Simulated.",
        "data/simulated-specimens.csv",
        {"all": ["yes"], "method": ["pool"]},
    ),
    Example(
        "sites",
        "Road embankment",
        "Peat and clay, with drains and a surcharge. Illustrative values.",
        "models/sites/road.toml",
        {"at": ["30"], "handover": ["540"], "residual-limit": ["100"]},
    ),
    Example(
        "sites",
        "Raft foundation",
        "Two creeping layers. Illustrative values.",
        "models/sites/footing.toml",
        {"limit": ["80"]},
    ),
    Example(
        "sites",
        "Ground under the example plate",
        "For its surveys to update. Illustrative values.",
        "models/sites/monitor.toml",
    ),
    Example(
        "plates",
        "Plate under an embankment",
        "Surveys during and after filling. Simulated.",
        "data/simulated-plate.csv",
        {"at": ["30"], "limit": ["1200"]},
    ),
    Example(
        "investigations",
        "Flood bank on twelve holes",
        "Soft clay and peat, under a bank 390 m long. Simulated.",
        "data/simulated-investigation.ags",
        {"step-duration": ["24"], "design-level": ["7"], "risk": ["5"]},
        ("data/simulated-bank.toml",),
    ),
)
