"""Measurements of sapcert beside its peers. Run each as `python -m benchmarks.NAME`."""
