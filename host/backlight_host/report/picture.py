"""What the plots share. Imported only when plotting, as matplotlib is slow."""

import warnings
from contextlib import suppress
from pathlib import Path

from matplotlib import font_manager, rc_context
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text
from rich.console import Console
from rich.text import Text as RichText

from backlight_host.errors import InputError
from backlight_host.outputs import is_stream, replacing
from backlight_host.report.terminal import plain

_TITLE_COLUMNS = 80
_LONGEST_TITLE = 300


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


def add_title(figure: Figure, title: str, fontsize: int = 12) -> None:
    # Unlike textwrap, rich knows that a Chinese letter is two columns wide.
    lines = RichText(plain(title)[:_LONGEST_TITLE]).wrap(Console(), _TITLE_COLUMNS)
    folded = "\n".join(line.plain.strip() for line in lines)
    figure.suptitle(folded, parse_math=False, fontsize=fontsize)


def save(figure: Figure, path: Path) -> None:
    """A letter that no installed font has becomes a box, or in an SVG stays text."""
    path = picture_path(path)
    lacking = [text for text in figure.findobj(Text) if not _find_fonts(text)]
    with (
        replacing(path) as file,
        rc_context({"svg.fonttype": "none" if lacking else "path"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing|.* does not support")
        figure.savefig(file.buffer, format=_format(path), dpi=100)


def _find_fonts(text: Text) -> bool:
    """Gives `text` the installed fonts that it needs. False if they do not suffice."""
    letters = {ord(letter) for letter in text.get_text() if not letter.isascii()}
    if letters:
        letters -= _letters_of(font_manager.findfont(text.get_fontproperties()))
    for font in font_manager.fontManager.ttflist:
        if not letters:
            break
        # The font of last resort claims every letter, and draws a box for each.
        is_regular = (font.style, font.weight) == ("normal", 400)
        if is_regular and not font.name.replace(" ", "").startswith("LastResort"):
            found = letters & _letters_of(font.fname)
            if found:
                text.set_fontfamily([*text.get_fontfamily(), font.name])
                letters -= found
    return not letters


def _letters_of(font_file: str) -> set[int]:
    # The list of fonts is a cache, which may name one that has since gone.
    with suppress(OSError, RuntimeError):
        return set(FT2Font(font_file).get_charmap())
    return set()


def _format(path: Path) -> str:
    return path.suffix[1:].lower() or "png"
