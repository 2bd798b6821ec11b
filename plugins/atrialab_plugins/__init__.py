"""The built-in methods, one subpackage a family."""
