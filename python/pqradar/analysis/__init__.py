"""What a train does to an echo, and the designs that follow from it. NumPy and SciPy only."""
