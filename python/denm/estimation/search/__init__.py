"""The region, the spectrum, DE-NM, DBSCAN, refinement and echoes."""
