"""Covariance, subspace (FSD), evolution (DE-NM), clusters (DBSCAN), refinement."""
