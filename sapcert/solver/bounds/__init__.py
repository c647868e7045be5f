"""Search for proofs that no plan earns more than a bound."""
