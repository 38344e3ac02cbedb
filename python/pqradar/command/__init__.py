"""The `pqradar` command: a module for each of its words."""
