"""Search for plans and for bounds. Untrusted: all that it emits goes through the checker."""
