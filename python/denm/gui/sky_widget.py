"""Paints the sky plot."""

import math
from typing import Any

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, QSize, Qt
from PyQt5.QtGui import (
    QColor,
    QFont,
    QFontMetrics,
    QImage,
    QPainter,
    QPainterPath,
    QPen,
    QPixmap,
    QPolygonF,
)
from PyQt5.QtWidgets import QSizePolicy, QWidget

from ..model.result import Result, Source
from . import sky
from .trails import Trails

_ALIGN = Qt.AlignmentFlag
_LEFT, _RIGHT, _CENTRE = (
    int(side) | int(_ALIGN.AlignVCenter)
    for side in (_ALIGN.AlignLeft, _ALIGN.AlignRight, _ALIGN.AlignHCenter)
)
_WRAPPED = int(Qt.TextFlag.TextWordWrap)
_ROW, _MARGIN, _LINE = 26, 16, 17  # pixels
_COLUMNS = (("Bearing", 114), ("Elevation", 112), ("SNR", 66), ("Fit", 46))  # widths
_NUMBER_WIDTH, _FREQUENCY_WIDTH = 30, 74
_MOST_WARNING_LINES = 4


def _colour(name: str, opacity: float = 1.0) -> QColor:
    colour = QColor(name)
    colour.setAlphaF(opacity)
    return colour


def _track_colour(number: int | None, opacity: float = 1.0) -> QColor:
    return _colour(sky.colour_of(number), opacity)


def _font(painter: QPainter, size: int, bold: bool = False) -> QFont:
    font = QFont(painter.font())
    font.setPixelSize(size)
    font.setBold(bold)
    return font


def _wrapped_size(font: QFont, text: str, width: float) -> QSize:
    return QFontMetrics(font).boundingRect(0, 0, int(width), 0, _WRAPPED, text).size()


def _text(
    painter: QPainter,
    box: QRectF,
    align: int,
    text: str,
    colour: str,
    size: int,
    bold: bool = False,
) -> None:
    painter.setFont(_font(painter, size, bold))
    painter.setPen(QColor(colour))
    if not align & _WRAPPED:
        text = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(box.width()))
    painter.drawText(box, align, text)


def _box_at(centre: QPointF) -> QRectF:
    return QRectF(centre.x() - 30, centre.y() - 12, 60, 24)


class SkyWidget(QWidget):
    """Shows what its attributes say. `sky_plot` sets them, and asks for a repaint."""

    def __init__(self, title: str, trails: Trails) -> None:
        super().__init__()
        self._title, self._trails = title, trails
        self.results: list[Result] = []
        self.warnings: list[str] = []
        self.is_scan = False
        self.state, self.is_fault, self.subtitle, self.now = "Waiting for data", False, "", 0.0
        self._spectrum: QImage | None = None
        self._rose: tuple[object, QPixmap] = None, QPixmap()
        self._centre, self._radius = QPointF(), 1.0
        self.setMinimumSize(400, 360)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)

    @property
    def sources(self) -> list[tuple[int | None, Source]]:
        return [(source.track_id, source) for source, _ in self._rows()]

    def _rows(self) -> list[tuple[Source, Result]]:
        """Return the sources, strongest first, and no emitter twice."""
        rows: dict[object, tuple[Source, Result]] = {}
        for result in self.results:
            for source in result.sources:
                rows.setdefault(source.track_id or object(), (source, result))
        return list(rows.values())

    def _columns(self) -> list[tuple[str, int]]:
        """Return each column's heading and right edge."""
        names, widths = zip(*[("MHz", _FREQUENCY_WIDTH)] * self.is_scan, *_COLUMNS)
        return list(zip(names, (_NUMBER_WIDTH + np.cumsum(widths)).tolist()))

    def sizeHint(self) -> QSize:
        return QSize(920, 520)

    def showEvent(self, event: Any) -> None:
        """Companion's window opens too small for a sky, so grow one that nobody has sized."""
        window = self.window()
        if window is not self and not window.testAttribute(Qt.WidgetAttribute.WA_Resized):
            window.resize(window.size().expandedTo(self.sizeHint() + QSize(50, 170)))

    def set_spectrum(self, levels: np.ndarray) -> None:
        low, high = (np.array(QColor(name).getRgb()) for name in (sky.DISC, sky.GLOW))
        pixels = (low + levels[..., None] * (high - low)).astype(np.uint8)
        image = QImage(pixels.tobytes(), len(levels), len(levels), QImage.Format_RGBA8888).copy()
        self._spectrum = image

    def _at(self, point: np.ndarray) -> QPointF:
        return self._centre + QPointF(self._radius * point[0], -self._radius * point[1])

    def paintEvent(self, event: Any) -> None:
        painter, width, height = QPainter(self), self.width(), self.height()
        painter.setRenderHint(QPainter.Antialiasing)
        painter.setRenderHint(QPainter.SmoothPixmapTransform)
        painter.fillRect(self.rect(), QColor(sky.BACKGROUND))
        table, warning = self._columns()[-1][1], "\n".join(self.warnings)
        needed = _wrapped_size(_font(painter, 13), warning, table).height() + 6 if warning else 0
        warning_box = QRectF(0, 48, table, min(needed, _MOST_WARNING_LINES * _LINE + 6))
        top, beside = 78 + warning_box.height(), table + 2 * _MARGIN
        below = max(min(top + 4 * _ROW, height / 2 + 4), top + _ROW)
        if (side := min(width - beside, height)) >= min(width, height - below):
            left = (width - side - beside) / 2
            disc, panel = QRectF(left, 0, side, height), QPointF(left + side + 4, _MARGIN + 8)
        else:
            disc = QRectF(0, 0, width, height - below)
            panel = QPointF(max(width - table, _MARGIN) / 2, height - below)
        self._centre, self._radius = disc.center(), min(disc.width(), disc.height()) / 2 - 36
        self._paint_disc(painter)
        painter.drawPixmap(0, 0, self._rose_layer())
        self._paint_trails(painter)
        for number, source in reversed(self.sources):
            self._paint_source(painter, number, source)
        if not self.sources:
            self._paint_state(painter)
        painter.translate(panel)
        shrinking = min((width - _MARGIN) / table, 1)
        painter.scale(shrinking, shrinking)
        _text(painter, QRectF(0, 0, table, 24), _LEFT, self._title, sky.TEXT, 17, bold=True)
        _text(painter, QRectF(0, 24, table, 20), _LEFT, self.subtitle, sky.DIM, 12)
        _text(painter, warning_box, _WRAPPED, warning, sky.ALARM, 13)
        painter.translate(0, top)
        self._paint_table(painter, int((height - panel.y() - top) // _ROW))
        painter.end()

    def _paint_disc(self, painter: QPainter) -> None:
        disc, radius = QPainterPath(), self._radius
        disc.addEllipse(self._centre, radius, radius)
        painter.fillPath(disc, QColor(sky.DISC))
        if self._spectrum and self.results and not self.is_scan:
            first = self.results[0].sources[0]  # a station may have changed the finder's heading
            painter.save()
            painter.setClipPath(disc)
            painter.translate(self._centre)
            painter.rotate(first.bearing_deg + first.azimuth_deg)
            painter.drawImage(QRectF(-radius, -radius, 2 * radius, 2 * radius), self._spectrum)
            painter.restore()

    def _rose_layer(self) -> QPixmap:
        """The rose seldom changes, and painting it would hold the GIL that the stream needs."""
        ratio = self.devicePixelRatioF()
        key = self.size(), ratio, self._centre, self._radius, self.is_fault
        if self._rose[0] != key:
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
        for life, number, point in self._trails.at(self.now):
            painter.setBrush(_track_colour(number, 0.55 * life**1.5))
            painter.drawEllipse(self._at(point), 1 + 1.5 * life, 1 + 1.5 * life)

    def _paint_source(self, painter: QPainter, number: int | None, source: Source) -> None:
        painter.setPen(QPen(_track_colour(number, 0.9), 1.2))
        painter.setBrush(_track_colour(number, 0.16))
        painter.drawPolygon(QPolygonF([self._at(point) for point in sky.error_outline(source)]))
        centre = self._at(sky.on_disc(source.bearing_deg, source.elevation_deg))
        is_below = source.elevation_deg < -0.5
        painter.setPen(QPen(_track_colour(number) if is_below else QColor(sky.BACKGROUND), 1.5))
        painter.setBrush(QColor(sky.BACKGROUND) if is_below else _track_colour(number))
        painter.drawEllipse(centre, 4.5, 4.5)
        box, colour = _box_at(centre + QPointF(14, -13)), _track_colour(number).name()
        _text(painter, box, _CENTRE, str(number or ""), colour, 13, bold=True)

    def _paint_state(self, painter: QPainter) -> None:
        most_width = max(1.7 * self._radius, 200)
        size = _wrapped_size(_font(painter, 15, bold=True), self.state, most_width)
        box = QRectF(0, 0, min(size.width(), most_width) + 40, min(size.height(), 160) + 20)
        box.moveCenter(self._centre)
        colour = sky.ALARM if self.is_fault else sky.DIM
        painter.setPen(QPen(QColor(colour), 1.2))
        painter.setBrush(_colour(sky.BACKGROUND, 0.92))
        painter.drawRoundedRect(box, 19, 19)
        inside = box.adjusted(18, 8, -18, -8)
        _text(painter, inside, _CENTRE | _WRAPPED, self.state, colour, 15, bold=True)

    def _paint_table(self, painter: QPainter, room: int) -> None:
        columns, rows = self._columns(), self._rows()
        for name, right in columns:
            _text(painter, QRectF(0, -26, right, 22), _RIGHT, name, sky.DIM, 12)
        painter.setPen(QPen(QColor(sky.GRID), 1))
        painter.drawLine(QPointF(0, -2.5), QPointF(columns[-1][1], -2.5))
        shown = rows if len(rows) <= room else rows[: max(room - 1, 0)]
        for index, (source, result) in enumerate(
            sorted(shown, key=lambda r: r[0].track_id or math.inf)
        ):
            top, number = index * _ROW, source.track_id
            box = QRectF(0, top, _NUMBER_WIDTH + 10, _ROW)
            _text(painter, box, _LEFT, str(number or "·"), sky.colour_of(number), 13, bold=True)
            bearing = sky.with_error(source.bearing_deg, source.azimuth_std_deg)
            cells = {
                "MHz": f"{result.frequency_hz / 1e6:.3f}",
                "Bearing": bearing + " ?" * source.ambiguous,
                "Elevation": sky.with_error(source.elevation_deg, source.elevation_std_deg),
                "SNR": f"{round(source.snr_db)} dB",
                "Fit": f"{math.floor(100 * source.fit + 0.5)}%",
            }
            for name, right in columns:
                colour = sky.ALARM if name == "Fit" and source.fit < sky.POOR_FIT else sky.TEXT
                _text(painter, QRectF(0, top, right, _ROW), _RIGHT, cells[name], colour, 13)
        if hidden := len(rows) - len(shown):
            box = QRectF(0, len(shown) * _ROW, columns[-1][1], _ROW)
            _text(painter, box, _LEFT, f"and {hidden} weaker", sky.DIM, 12)
