"""Whole jobs on synthetic data. Each story is a module with ``run(folder)``."""
