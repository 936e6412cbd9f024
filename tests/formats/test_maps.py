import json
from xml.etree import ElementTree

import numpy as np
import pytest
from gnuradio.denm.formats import maps
from gnuradio.denm.model.fix import BearingLine, Fix, Situation

from hunts import bearing_to, miss

KML = "{http://www.opengis.net/kml/2.2}"


def geometries(situation, routes=None):
    features = json.loads(json.dumps(maps.geojson(situation, routes), allow_nan=False))["features"]
    return {feature["properties"]["kind"]: feature["geometry"] for feature in features}


def area(ring):
    x, y = np.transpose(ring)
    return np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]) / 2


def test_shapes_are_longitude_first_and_rings_run_counter_clockwise():
    fix = Fix(52, 5, 300, 100, 30, 1)
    shapes = geometries(Situation((fix,), (BearingLine(51.9, 5.1, 330, 2, 1),)), {"car": [(1, 2)]})
    assert shapes["fix"] == {"type": "Point", "coordinates": [5, 52]}
    (ring,) = shapes["ellipse"]["coordinates"]
    assert ring[0] == ring[-1] and area(ring) > 0
    assert [miss(fix, point[::-1])[1] for point in ring] == pytest.approx([1] * len(ring), abs=1e-3)
    start, *_, end = shapes["bearing"]["coordinates"]
    assert bearing_to(start[::-1], end[::-1]) == pytest.approx(330, abs=0.01)
    assert shapes["route"]["coordinates"] == [[2, 1], [2, 1]]


def test_shapes_are_cut_at_the_antimeridian():
    route = {None: [(60, 179), (62, -179), (64, 179)]}
    shapes = geometries(Situation((Fix(60, 179.999, 3000, 1000, 70),)), route)
    whole = geometries(Situation((Fix(60, 0, 3000, 1000, 70),)))["ellipse"]["coordinates"][0]
    rings = [polygon[0] for polygon in shapes["ellipse"]["coordinates"]]
    assert len(rings) == 2 and sum(map(area, rings)) == pytest.approx(area(whole), rel=1e-3)
    assert all(ring[0] == ring[-1] and np.abs(ring).max() == 180 for ring in rings)
    assert sorted(shapes["route"]["coordinates"]) == [
        [[-180, 61], [-179, 62], [-180, 63]],
        [[179, 60], [180, 61]],
        [[180, 63], [179, 64]],
    ]


def test_an_ellipse_round_the_pole_is_a_cap():
    shape = geometries(Situation((Fix(90, 10, 11169, 11169, 0),)))["ellipse"]
    assert sum(area(ring) for (ring,) in shape["coordinates"]) == pytest.approx(36, rel=0.01)


def test_kml_keeps_a_stations_name_as_text():
    line = BearingLine(52, 179.99, 90, 2, 1, station="<b>R&D\x01")
    root = ElementTree.fromstring(maps.kml(Situation((Fix(52, 5, 9, 8, 0, 2),), (line,))))
    point, _, bearing = root.iter(f"{KML}Placemark")
    assert point.findtext(f"{KML}Point/{KML}coordinates") == "5.0000000,52.0000000"
    assert bearing.findtext(f"{KML}name") == "#1 from &lt;b&gt;R&amp;D "
    assert len(bearing.find(f"{KML}MultiGeometry")) == 2
