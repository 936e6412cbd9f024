from gnuradio import denm
from gnuradio.denm.gui.picture import Picture
from matplotlib import rc_context


def emission(step, bearing, frequency, status="ok"):
    source = denm.Source(-bearing % 360, 20.0, bearing, 10.0, 1.0, 2.0, 1.0, False)
    return denm.Result((source,), status, frequency, 100, 1000 * step, step / 4, 1e4, 1000)


def test_a_long_scan_is_thinned_but_keeps_its_rare_emitter_and_names_its_trouble(tmp_path):
    picture = Picture(tmp_path / "scan.svg", "scan")
    for step in range(2000):
        for channel in range(4):
            picture.add(emission(step, 40.0 * channel, 1e9 + 1e5 * channel))
        if 1000 <= step < 1010:
            picture.add(emission(step, 300.0, 1.001e9, "dead channel 2, at $1 or $2"))
    kept = [result.sources[0].bearing_deg for kind in picture._kept.values() for result in kind]
    assert len(kept) < 3000 and kept.count(300) == 10
    assert all(kept.count(40 * channel) > 400 for channel in range(4))
    with rc_context({"svg.fonttype": "none"}):
        picture.save()
    drawn = (tmp_path / "scan.svg").read_text()
    assert "Red, 10 of 8010: dead channel 2, at $1 or $2" in drawn and "MHz" in drawn
