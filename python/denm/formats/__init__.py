"""Files and protocols: recordings, arrays, calibrations, logs and Heimdall."""
