"""What every picture shares. This module does not load Matplotlib, which is slow."""

from pathlib import Path
from typing import TYPE_CHECKING

from smaclamp.errors import UserError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (".png", ".svg", ".pdf")
HOT, COLD, FAINT = "tab:red", "tab:blue", "0.6"


def save(figure: "Figure", path: Path) -> None:
    try:
        figure.savefig(path, dpi=130)
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}. Choose another place with --plot.") from None
