"""The datasheets' design equations: reviews a board, and proposes one."""

from backlight_host.design.findings import Finding, Review
from backlight_host.design.reviewer import review

__all__ = ["Finding", "Review", "review"]
