import pytest


def test_the_demo_shows_estimates_beside_the_truth(command):
    status, out, _ = command("demo")
    rows = [line.split() for line in out.splitlines() if "+/-" in line]
    assert status == 0 and "200 of 200" in out
    assert [float(row[3]) for row in rows] == pytest.approx([30.42, 120.27, 240.51], abs=1)
