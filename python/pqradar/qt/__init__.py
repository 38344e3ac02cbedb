"""The live display. Nothing below this package imports Qt."""
