"""XPPAUT files."""
