"""Running methods on records: windows, checks, identity, workers and schedulers."""
