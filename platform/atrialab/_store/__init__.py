"""The store. Nothing outside this package knows SQL."""
