import numpy as np
import pytest
from gnuradio import denm
from gnuradio.denm.gui import sky
from gnuradio.denm.gui.tracks import Tracks
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QApplication

from flowgraphs import Graph, alone, post, wait_until
from signals import FREQUENCY, RING12, covariance, samples


@pytest.fixture(scope="module")
def application():
    return QApplication.instance() or QApplication([])


def source(bearing_deg, elevation_deg=30.0):
    return denm.Source(
        -bearing_deg % 360.0, elevation_deg, float(bearing_deg), 10.0, 1.0, 2.0, 1.0, False
    )


def test_a_source_in_the_east_is_painted_on_the_right(application):
    finder = denm.direction_finder(RING12, FREQUENCY, window=100, heading_deg=120)
    plot = denm.sky_plot("<b>text</b>")
    graph, widget = (
        Graph().feed(samples(RING12, [(30, 30)], 20), finder, repeat=True),
        plot.qwidget(),
    )
    for port in ("doa", "spectrum"):
        graph.msg_connect(finder, port, plot, port)
    widget.show()
    with graph.running():
        wait_until(lambda: application.processEvents() or (widget.sources and widget._spectrum))
        image = widget.grab().toImage()
    x, y, radius = widget._centre.x(), round(widget._centre.y()), widget._radius
    assert image.pixelColor(round(x + radius * 2 / 3), y) == QColor(sky.COLOURS[0])
    east, west = (image.pixelColor(round(x + side * radius * 0.6), y + 7) for side in (1, -1))
    assert east.blue() > west.blue() + 30
    widget.close()


def test_faults_and_silence_are_shown(application):
    plot = denm.sky_plot()
    widget = plot.qwidget()
    with alone(plot).running():
        for sources, status, state in (
            ((source(10),) * 30, "ok", "No signal"),
            ((), "dead channel 3", "Dead channel 3"),
            ((), "ok", "No signal"),
        ):
            post(plot, "doa", "junk")
            post(plot, "doa", denm.Result(sources, status, 1e9, 100).to_dict())
            wait_until(lambda state=state: application.processEvents() or widget.state == state)
            assert (len(widget.sources), widget.is_fault) == (len(sources), status != "ok")
            assert not widget.grab().isNull()


def test_the_spectrum_peaks_at_the_source():
    image = sky.spectrum_image(RING12, FREQUENCY, covariance(RING12, [(90, 45)]), 1)
    assert np.unravel_index(image.argmax(), image.shape) == (80, 40)  # +y is to the left of +x


def test_sources_keep_their_numbers_when_they_swap_strength():
    tracks = Tracks(5)
    assert tracks.follow((source(10), source(200)), 0) == [0, 1]
    assert tracks.follow((source(203), source(359), source(100)), 1) == [1, 0, 2]
    tracks.forget(10)
    assert tracks.follow((source(200),), 10) == [0]
