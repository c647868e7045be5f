"""Exact LP solving for audits. Nothing here is trusted: the checker verifies what it finds."""
