"""From results to tracks, and from bearings to fixes."""
