"""Scripts that measure the figures in the docs. `make bench` runs them all."""
