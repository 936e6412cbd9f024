import numpy as np
import pytest
from gnuradio import denm
from gnuradio.denm.gui import sky
from gnuradio.denm.model.result import TrackedSource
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


def numbers(widget):
    return [number for number, _ in widget.sources]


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
        wait_until(
            lambda: application.processEvents() or (numbers(widget) == [1] and widget._spectrum)
        )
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


def test_a_table_of_nulls_takes_the_place_of_the_array(application):
    elevations, azimuths = np.meshgrid(np.linspace(0, 90, 19), np.arange(0, 360, 5), indexing="ij")
    nulls = np.minimum(np.hypot(elevations - 45, azimuths - 90) / 30, 1).astype(np.float32)
    image = sky.image_of_nulls(nulls)
    assert np.unravel_index(image.argmax(), image.shape) == (80, 40)
    plot = denm.sky_plot()
    (widget := plot.qwidget()).show()
    with alone(plot).running():
        post(plot, "spectrum", {"levels": nulls.ravel(), "levels_shape": [19, 72]})
        wait_until(lambda: application.processEvents() or widget._spectrum)
    assert widget._spectrum.pixelColor(40, 80) == QColor(sky.GLOW)
    widget.close()


def test_sources_are_shown_with_their_status(application):
    plot, status = denm.sky_plot(), "dead channel 2: check its cable, and the I/Q balance"
    widget = plot.qwidget()
    with alone(plot).running():
        post(plot, "doa", denm.Result((TrackedSource.of(source(10), 7),), status, 1e9, 9).to_dict())
        wait_until(lambda: application.processEvents() or widget.sources)
    assert numbers(widget) == [7] and widget.warnings == ["D" + status[1:]]
    assert widget.is_fault and not widget.grab().isNull()


def test_a_scan_shows_every_emitter_at_once_and_a_hopper_as_one(application):
    plot, rng = denm.sky_plot(), np.random.default_rng(0)
    widget = plot.qwidget()
    widget.grab()  # the frequencies' column will move the disc
    with alone(plot).running():
        for step in range(20):
            for bearing, offset in ((10, 0), (10, 1e5), (200, 1e5 * rng.integers(2, 50))):
                fields = (1e9 + offset, 100, 1000 * step, step / 4, 1e4, 1000)
                post(plot, "doa", denm.Result((source(bearing),), "ok", *fields).to_dict())
        wait_until(lambda: application.processEvents() or set(numbers(widget)) >= {1, 2, 3})
    assert sorted(s.bearing_deg for number, s in widget.sources if number) == [10, 10, 200]
    shown = widget.grab().toImage()
    widget._rose = None, None
    assert widget.is_scan and widget.grab().toImage() == shown
