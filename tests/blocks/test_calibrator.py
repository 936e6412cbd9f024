import numpy as np
import pytest
from gnuradio import denm

from flowgraphs import Graph, Tap, post, wait_until
from real_arrays import RealArray
from signals import FREQUENCY, RING5, noise, samples, worst_error

GAINS, TRUTH = np.c_[[1, -0.8j, -1.2, 0.9j, 0.7 + 0.7j]], [(200, 35)]


class Bench:
    def __init__(self, path):
        self.tap, self.finder = Tap(5), denm.direction_finder(RING5, FREQUENCY, window=2000)
        self.calibrator = denm.calibrator(RING5, FREQUENCY, path, beacon=(10, 20), window=2000)
        self.graph = Graph().chain(5, self.tap, self.finder).chain(5, self.tap, self.calibrator)
        self.graph.msg_connect(self.calibrator, "calibration", self.finder, "command")
        self._results = self.graph.messages(self.finder)
        self._reports = self.graph.messages(self.calibrator, "report")

    def receive(self, truth, snr_db=20):
        before = len(self._results())
        self.tap.pour(GAINS * samples(RING5, truth, snr_db, 2000, before))
        return wait_until(lambda: self._results()[before:])[0]["sources"]

    def calibrate(self, snr_db):
        before = len(self._reports())
        post(self.calibrator, "trigger", True)
        wait_until(lambda: (self.receive([(10, 20)], snr_db), self._reports()[before:])[1])
        return self._reports()[-1]


def test_a_calibrator_that_ends_first_costs_the_finder_no_window():
    finder, graph = denm.direction_finder(RING5, FREQUENCY, window=100), Graph()
    calibrator = denm.calibrator(RING5, FREQUENCY)
    graph.feed(samples(RING5, TRUTH, 20, 100_000), finder).feed(np.ones((5, 10)), calibrator)
    graph.msg_connect(calibrator, "calibration", finder, "command")
    results = graph.messages(finder)
    graph.run()
    assert len(results()) == 1000


def test_a_trigger_calibrates_and_the_file_serves_the_next_run(tmp_path):
    bench = Bench(tmp_path / "c.json")
    with bench.graph.running():
        assert worst_error(bench.receive(TRUTH), TRUTH) > 10
        report = bench.calibrate(25)
        assert report["status"] == "ok" and abs(report["snr_db"] - 25) < 1
        wait_until(lambda: worst_error(bench.receive(TRUTH), TRUTH) < 0.3)
        assert "too weak" in bench.calibrate(-15)["status"]
        assert worst_error(bench.receive(TRUTH), TRUTH) < 0.3
    bench = Bench(tmp_path / "c.json")
    with bench.graph.running():
        wait_until(lambda: worst_error(bench.receive(TRUTH), TRUTH) < 0.3)


def test_the_report_names_a_late_channel_and_nothing_is_applied():
    rng = np.random.default_rng(0)
    x = 10 * noise(rng, 60_000) + noise(rng, 5, 60_000)
    x[3] = np.roll(x[3], 17)
    calibrator = denm.calibrator(RING5, FREQUENCY, window=20_000)
    calibrator.set_max_noutput_items(3000)
    graph = Graph().feed(x, calibrator)
    reports, sent = (graph.messages(calibrator, port) for port in ("report", "calibration"))
    calibrator.calibrate()
    graph.run()
    (report,) = reports()
    assert report["status"].startswith("refused") and sent() == []
    assert "channel 3 is 17.00 samples late" in report["status"]
    assert report["delay_samples"] == pytest.approx([0, 0, 0, 17, 0], abs=0.01)


def test_a_beacon_is_expected_as_the_response_has_it(tmp_path):
    real, path = RealArray(), tmp_path / "c.json"
    response = real.response()
    calibrator = denm.calibrator(
        RING5, FREQUENCY, path, beacon=(40, 15), response=response, window=4000
    )
    calibrator.set_max_noutput_items(1000)
    calibrator.calibrate()
    Graph().feed(GAINS * real.samples([40], 15, 30, 10_000)[0], calibrator).run()
    (covariance,) = GAINS * real.covariances([200], 35, 30, 2000) * GAINS.conj().T
    estimator = denm.Estimator(RING5, FREQUENCY, 1, response=response, calibration=path)
    assert worst_error(estimator.estimate(covariance, 2000).to_dict()["sources"], TRUTH) < 0.5
    with pytest.raises(ValueError, match="needs a beacon"):
        denm.calibrator(RING5, FREQUENCY, response=response)
    with pytest.raises(ValueError, match="another array"):
        denm.calibrator("uca:5:0.3", FREQUENCY, beacon=(0, 0), response=response)
