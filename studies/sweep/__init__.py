"""Repeat a study over many parameter values, in worker processes here or on a cluster."""
