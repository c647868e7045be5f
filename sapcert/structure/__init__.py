"""The lemmas of Mömke and Wiese as procedures on a plan. Nothing here is trusted."""
