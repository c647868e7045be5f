"""Search for profitable plans."""
