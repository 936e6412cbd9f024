"""From samples to covariances: the clock, windows, squelch and the band's detections."""
