"""The shipped examples that the page offers."""

from dataclasses import dataclass, field

from bayes_soil.app.folder import Choices


@dataclass(frozen=True)
class Example:
    """`file` lies in the shipped folder that its name begins with."""

    kind: str
    title: str
    about: str
    file: str
    choices: Choices = field(default_factory=dict)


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
)
