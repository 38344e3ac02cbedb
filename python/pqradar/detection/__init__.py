"""CFAR detection on range-Doppler maps. NumPy and SciPy only."""
