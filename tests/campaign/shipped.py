"""Many copies of the clamps of the files that a release shipped, with nothing in them changed."""

import tomllib
from pathlib import Path

from smaclamp.config.cell import Config
from smaclamp.config.reader import from_document

FILES = Path(__file__).parents[1] / "stored" / "v1"
NAMES = {"demo": "cell.toml", "starter": "starter.toml", "production": "production.toml", "wago": "wago.toml"}


def shipped_config(name):
    return from_document(tomllib.loads((FILES / NAMES[name]).read_text("utf-8")))


def copies(config, times):
    """One cell of them all, for the stepped bench, which needs no addresses."""
    document = config.model_dump(exclude_unset=True, exclude_none=True)
    clamps = [c | {"name": f"{c['name']}{n}"} for n in range(times) for c in document["clamps"]]
    fixtures = [
        f | {"name": f"{f['name']}{n}", "members": [f"{member}{n}" for member in f["members"]]}
        for n in range(times)
        for f in document.get("fixtures", ())
    ]
    for slot, target in enumerate(clamps + fixtures):
        target |= {"slot": slot, "masters": ()}
    if limit := config.cell.supply_limit_w:
        document["cell"]["supply_limit_w"] = limit * times
    return Config.model_validate(document | {"clamps": clamps, "fixtures": fixtures})


def shipped_cell(name, size, seed):
    config = shipped_config(name)
    return copies(config, size // len(config.clamps))
