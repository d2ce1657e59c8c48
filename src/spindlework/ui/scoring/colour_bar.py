"""The key to a picture's colours."""

from __future__ import annotations

import numpy as np
from matplotlib import colormaps

from spindlework.ui.widgets import theme
from spindlework.ui.widgets.geometry import Rect
from spindlework.ui.widgets.painter import Painter


def paint_colour_bar(painter: Painter, rect: Rect, colours: str, low: str, high: str) -> None:
    """A bar between the texts for its two ends."""
    left = painter.text(rect, low, theme.MUTED, theme.SMALL).right + 6
    right = painter.text(rect, high, theme.MUTED, theme.SMALL, align="right").x - 6
    pixels = colormaps[colours](np.linspace(0, 1, 64)[None], bytes=True)
    painter.image(rect._replace(x=left, width=right - left).with_height(8), np.asarray(pixels), colours)
