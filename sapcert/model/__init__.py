"""Frozen data: instances, plans, claims and certificates."""
