"""The algorithms of Mömke and Wiese, each written once over a source of guesses."""
