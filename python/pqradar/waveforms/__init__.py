"""Codes, designs and the descriptions built from them. NumPy and SciPy only."""
