"""The public API. `atrialab/__init__.py` lists what of it is promised."""
