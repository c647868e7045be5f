"""The jobs that `sapcert` exports, one module each: produce, then check."""
