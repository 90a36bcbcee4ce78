"""Developers' tools: benchmarks, harnesses and pictures. Run as ``python -m tools.NAME``."""
