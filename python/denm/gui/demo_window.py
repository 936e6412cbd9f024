"""The window of ``denm demo --gui``: the sky plot, and sliders that move the sources."""

import os
import signal
import sys
from collections.abc import Callable
from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QApplication, QGridLayout, QLabel, QSlider, QVBoxLayout, QWidget

from ..model.scene import PAPER_DIRECTIONS
from . import sky
from .sky_plot import sky_plot

_SAMPLE_RATE, _SNR_DB = 20_000, -5
_RANGES = (("Bearing", 0, 359, "°"), ("Elevation", 0, 90, "°"), ("SNR", -25, 20, " dB"))
_STYLE = f"""
QWidget {{ background: {sky.BACKGROUND}; color: {sky.DIM}; font-size: 12px; }}
QSlider::groove:horizontal {{ height: 4px; background: {sky.GRID}; border-radius: 2px; }}
QSlider::handle:horizontal {{
    width: 14px; margin: -5px 0; border-radius: 7px; background: {sky.DIM};
}}
"""


def _sliders(move: Callable[[list[list[float]]], None]) -> QGridLayout:
    sources = [[360 - azimuth, elevation, _SNR_DB] for azimuth, elevation in PAPER_DIRECTIONS]
    grid = QGridLayout()
    grid.setContentsMargins(20, 0, 20, 14)
    grid.setHorizontalSpacing(14)

    def add(row: int, column: int) -> None:
        name, low, high, unit = _RANGES[column]
        label, slider = QLabel(), QSlider(Qt.Orientation.Horizontal)
        label.setMinimumWidth(92)
        label.setText(f"{name} {sources[row][column]:.0f}{unit}")
        slider.setRange(low, high)
        slider.setValue(round(sources[row][column]))

        def changed(value: int) -> None:
            sources[row][column] = value
            label.setText(f"{name} {value}{unit}")
            move([[-bearing, *rest] for bearing, *rest in sources])

        slider.valueChanged.connect(changed)
        grid.addWidget(label, row, 2 * column)
        grid.addWidget(slider, row, 2 * column + 1)

    for row in range(len(sources)):
        for column in range(len(_RANGES)):
            add(row, column)
    return grid


def show(make_graph: Callable[[float, float], Any]) -> None:
    """Run until the window closes. `make_graph` takes a sample rate and an SNR."""
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, screens)):
        raise ValueError("--gui needs a screen, and DISPLAY is not set")
    application = QApplication(["denm demo"])
    graph, plot = make_graph(_SAMPLE_RATE, _SNR_DB), sky_plot("Simulated ring of 12 antennas")
    graph.source.set_max_output_buffer(0, 512)  # a long queue would make the sliders lag
    for port in ("doa", "spectrum"):
        graph.msg_connect(graph.finder, port, plot, port)
    window = QWidget()
    window.setWindowTitle("gr-denm demo")
    window.setStyleSheet(_STYLE)
    layout = QVBoxLayout(window)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.addWidget(plot.qwidget())
    layout.addLayout(_sliders(graph.source.set_sources))
    window.show()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: application.quit())
    graph.start()
    application.exec_()
    graph.stop()
    graph.wait()
