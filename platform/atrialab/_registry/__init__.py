"""The installed methods, and the specs that choose them."""
