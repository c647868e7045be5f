"""General lemmas, each with a false twin. `python -m proofs.lemmas` proves and lists them."""
