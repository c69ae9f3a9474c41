"""What is normal for this panel, at the drive of the newest frame."""


def share(part: int, whole: int) -> int:
    """Out of 1024."""
    return (part << 10) // (whole or 1)


class Normal:
    """Nothing is known without a calibration, or where that does not reach."""

    saved: "dict | None" = None
    calibration: "dict | None" = None  # the same, if it fits this board
    steps: "Steps | None" = None
    vout_mv = 0
    current_ua = 0
    crest = 0
    dip = 0

    def look_up(self, duty: int, set_ma: int, flags: int) -> None:
        pass


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.diagnose.steps import Steps
