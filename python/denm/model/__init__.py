"""Arrays, directions, results, simulated scenes and calibration."""
