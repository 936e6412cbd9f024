"""Compiling, vector lanes and small linear algebra. Nothing here knows of antennas."""
