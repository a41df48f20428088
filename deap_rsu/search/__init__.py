"""The algorithms that turn a scenario into a front, and the bound on all of them."""
