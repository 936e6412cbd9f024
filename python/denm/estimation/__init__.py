"""From a covariance to sources. Begin at `pipeline`."""
