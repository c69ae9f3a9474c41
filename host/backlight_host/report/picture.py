"""What the plots share. Imported only when plotting, as matplotlib is slow."""

from pathlib import Path

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from backlight_host.errors import InputError
from backlight_host.outputs import is_stream, replacing


def picture_path(path: Path) -> Path:
    """Where the picture will go: a name with no ending gets .png."""
    if not path.suffix:
        return path if is_stream(path) or path.is_dir() else Path(f"{path}.png")
    if _format(path) not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(
            f"{path}: cannot be written: {path.suffix} is not a kind of picture. "
            "End the name in .png, .svg or .pdf."
        )
    return path


def save(figure: Figure, path: Path) -> None:
    path = picture_path(path)
    with replacing(path) as file:
        figure.savefig(file.buffer, format=_format(path), dpi=100)


def _format(path: Path) -> str:
    return path.suffix[1:].lower() or "png"
