"""Paints the sky plot."""

import math
from typing import Any

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, QSize, Qt
from PyQt5.QtGui import QColor, QFont, QImage, QPainter, QPainterPath, QPen, QPixmap, QPolygonF
from PyQt5.QtWidgets import QSizePolicy, QWidget

from ..model.result import Source
from . import sky
from .tracks import Tracks

_ALIGN = Qt.AlignmentFlag
_LEFT, _RIGHT, _CENTRE = (
    int(side) | int(_ALIGN.AlignVCenter)
    for side in (_ALIGN.AlignLeft, _ALIGN.AlignRight, _ALIGN.AlignHCenter)
)
_PANEL, _ROW, _MARGIN = 380, 26, 16  # pixels
_COLUMNS = (("Bearing", 140), ("Elevation", 252), ("SNR", 318), ("Fit", 364))  # right edges


def _colour(name: str, opacity: float = 1.0) -> QColor:
    colour = QColor(name)
    colour.setAlphaF(opacity)
    return colour


def _track_colour(number: int, opacity: float = 1.0) -> QColor:
    return _colour(sky.COLOURS[number % len(sky.COLOURS)], opacity)


def _text(
    painter: QPainter,
    box: QRectF,
    align: int,
    text: str,
    colour: str,
    size: int,
    bold: bool = False,
) -> None:
    font = QFont(painter.font())
    font.setPixelSize(size)
    font.setBold(bold)
    painter.setFont(font)
    painter.setPen(QColor(colour))
    fitted = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(box.width()))
    painter.drawText(box, align, fitted)


def _box_at(centre: QPointF) -> QRectF:
    return QRectF(centre.x() - 30, centre.y() - 12, 60, 24)


class SkyWidget(QWidget):
    """Shows what its attributes say. `sky_plot` sets them, and asks for a repaint."""

    def __init__(self, title: str, tracks: Tracks) -> None:
        super().__init__()
        self._title, self._tracks = title, tracks
        self.sources: list[tuple[int, Source]] = []
        self.state, self.is_fault, self.subtitle, self.now = "Waiting for data", False, "", 0.0
        self._spectrum: tuple[QImage, float] | None = None
        self._rose: tuple[object, QPixmap] = None, QPixmap()
        self._centre, self._radius = QPointF(), 1.0
        self.setMinimumSize(400, 360)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)

    def sizeHint(self) -> QSize:
        return QSize(920, 520)

    def showEvent(self, event: Any) -> None:
        """Companion's window opens too small for a sky, so grow one that nobody has sized."""
        window = self.window()
        if window is not self and not window.testAttribute(Qt.WidgetAttribute.WA_Resized):
            window.resize(window.size().expandedTo(self.sizeHint() + QSize(50, 170)))

    def set_spectrum(self, levels: np.ndarray, heading_deg: float) -> None:
        low, high = (np.array(QColor(name).getRgb()) for name in (sky.DISC, sky.GLOW))
        pixels = (low + levels[..., None] * (high - low)).astype(np.uint8)
        image = QImage(pixels.tobytes(), len(levels), len(levels), QImage.Format_RGBA8888).copy()
        self._spectrum = image, heading_deg

    def _at(self, point: np.ndarray) -> QPointF:
        return self._centre + QPointF(self._radius * point[0], -self._radius * point[1])

    def paintEvent(self, event: Any) -> None:
        painter, width, height = QPainter(self), self.width(), self.height()
        painter.setRenderHint(QPainter.Antialiasing)
        painter.setRenderHint(QPainter.SmoothPixmapTransform)
        painter.fillRect(self.rect(), QColor(sky.BACKGROUND))
        below = 78 + 4 * _ROW
        if min(width - _PANEL - _MARGIN, height) >= min(width, height - below):
            side = min(width - _PANEL - _MARGIN, height)
            left = (width - side - _PANEL - _MARGIN) / 2
            disc, panel = QRectF(left, 0, side, height), QPointF(left + side + 4, _MARGIN + 8)
        else:
            disc = QRectF(0, 0, width, height - below)
            panel = QPointF((width - _PANEL) / 2, height - below)
        self._centre, self._radius = disc.center(), min(disc.width(), disc.height()) / 2 - 36
        self._paint_disc(painter)
        painter.drawPixmap(0, 0, self._rose_layer())
        self._paint_trails(painter)
        for number, source in self.sources:
            self._paint_source(painter, number, source)
        if not self.sources:
            self._paint_state(painter)
        painter.translate(panel)
        self._paint_table(painter, int((height - panel.y() - 78) // _ROW))
        painter.end()

    def _paint_disc(self, painter: QPainter) -> None:
        disc, radius = QPainterPath(), self._radius
        disc.addEllipse(self._centre, radius, radius)
        painter.fillPath(disc, QColor(sky.DISC))
        if self._spectrum and self.sources:
            painter.save()
            painter.setClipPath(disc)
            painter.translate(self._centre)
            painter.rotate(self._spectrum[1])
            painter.drawImage(QRectF(-radius, -radius, 2 * radius, 2 * radius), self._spectrum[0])
            painter.restore()

    def _rose_layer(self) -> QPixmap:
        """The rose seldom changes, and painting it would hold the GIL that the stream needs."""
        ratio = self.devicePixelRatioF()
        if self._rose[0] != (key := (self.size(), ratio, self.is_fault)):
            layer = QPixmap(self.size() * ratio)
            layer.setDevicePixelRatio(ratio)
            layer.fill(Qt.GlobalColor.transparent)
            painter = QPainter(layer)
            painter.setRenderHint(QPainter.Antialiasing)
            self._paint_rose(painter)
            painter.end()
            self._rose = key, layer
        return self._rose[1]

    def _paint_rose(self, painter: QPainter) -> None:
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(QPen(_colour(sky.DIM, 0.28), 1))
        for share in (1 / 3, 2 / 3):
            painter.drawEllipse(self._centre, share * self._radius, share * self._radius)
        for bearing in range(0, 360, 30):
            painter.drawLine(self._centre, self._at(sky.on_disc(bearing, 0)))
        rim = QColor(sky.ALARM if self.is_fault else sky.DIM)
        painter.setPen(QPen(rim, 1.5))
        painter.drawEllipse(self._centre, self._radius, self._radius)
        for bearing in range(0, 360, 5):
            outward, length = sky.on_disc(bearing, 0), 3 if bearing % 30 else 7
            painter.setPen(QPen(rim, 1))
            painter.drawLine(self._at(outward), self._at(outward * (1 + length / self._radius)))
            box = _box_at(self._at(outward * (1 + 21 / self._radius)))
            if bearing % 90 == 0:
                _text(painter, box, _CENTRE, "NESW"[bearing // 90], sky.TEXT, 16, bold=True)
            elif bearing % 30 == 0:
                _text(painter, box, _CENTRE, str(bearing), sky.DIM, 11)
        for elevation in (30, 60):
            box = _box_at(self._at(sky.on_disc(0, elevation)) + QPointF(15, -8))
            _text(painter, box, _CENTRE, f"{elevation}°", sky.DIM, 11)

    def _paint_trails(self, painter: QPainter) -> None:
        painter.setPen(Qt.PenStyle.NoPen)
        for track in self._tracks.all:
            for seen, point in track.points:
                if (life := 1 - (self.now - seen) / (self._tracks.trail_seconds or 1e-9)) > 0:
                    painter.setBrush(_track_colour(track.number, 0.55 * min(life, 1.0) ** 1.5))
                    painter.drawEllipse(self._at(point), 1 + 1.5 * life, 1 + 1.5 * life)

    def _paint_source(self, painter: QPainter, number: int, source: Source) -> None:
        painter.setPen(QPen(_track_colour(number, 0.9), 1.2))
        painter.setBrush(_track_colour(number, 0.16))
        painter.drawPolygon(QPolygonF([self._at(point) for point in sky.error_outline(source)]))
        centre = self._at(sky.on_disc(source.bearing_deg, source.elevation_deg))
        is_below = source.elevation_deg < -0.5
        painter.setPen(QPen(_track_colour(number) if is_below else QColor(sky.BACKGROUND), 1.5))
        painter.setBrush(QColor(sky.BACKGROUND) if is_below else _track_colour(number))
        painter.drawEllipse(centre, 4.5, 4.5)
        box, colour = _box_at(centre + QPointF(14, -13)), _track_colour(number).name()
        _text(painter, box, _CENTRE, str(number + 1), colour, 13, bold=True)

    def _paint_state(self, painter: QPainter) -> None:
        width = min(2 * self._radius, 40 + 10 * len(self.state))
        box = QRectF(self._centre.x() - width / 2, self._centre.y() - 19, width, 38)
        colour = sky.ALARM if self.is_fault else sky.DIM
        painter.setPen(QPen(QColor(colour), 1.2))
        painter.setBrush(_colour(sky.BACKGROUND, 0.92))
        painter.drawRoundedRect(box, 19, 19)
        _text(painter, box, _CENTRE, self.state, colour, 15, bold=True)

    def _paint_table(self, painter: QPainter, room: int) -> None:
        _text(painter, QRectF(0, 0, _PANEL - 12, 24), _LEFT, self._title, sky.TEXT, 17, bold=True)
        _text(painter, QRectF(0, 24, _PANEL - 12, 20), _LEFT, self.subtitle, sky.DIM, 12)
        for name, right in _COLUMNS:
            _text(painter, QRectF(0, 52, right, 22), _RIGHT, name, sky.DIM, 12)
        painter.setPen(QPen(QColor(sky.GRID), 1))
        painter.drawLine(QPointF(0, 75.5), QPointF(_COLUMNS[-1][1], 75.5))
        shown = self.sources if len(self.sources) <= room else self.sources[: max(room - 1, 0)]
        for row, (number, source) in enumerate(sorted(shown)):
            top, colour = 78 + row * _ROW, _track_colour(number).name()
            _text(painter, QRectF(0, top, 26, _ROW), _LEFT, str(number + 1), colour, 13, bold=True)
            elevation = sky.with_error(source.elevation_deg, source.elevation_std_deg)
            cells = (
                sky.with_error(source.bearing_deg, source.azimuth_std_deg)
                + " ?" * source.ambiguous,
                elevation,
                f"{round(source.snr_db)} dB",
                f"{math.floor(100 * source.fit + 0.5)}%",
            )
            for cell, (name, right) in zip(cells, _COLUMNS):
                colour = sky.ALARM if name == "Fit" and source.fit < sky.POOR_FIT else sky.TEXT
                _text(painter, QRectF(0, top, right, _ROW), _RIGHT, cell, colour, 13)
        if hidden := len(self.sources) - len(shown):
            box = QRectF(0, 78 + len(shown) * _ROW, _PANEL, _ROW)
            _text(painter, box, _LEFT, f"and {hidden} weaker", sky.DIM, 12)
