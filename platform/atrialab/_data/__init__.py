"""Plain data: what methods take and return. Nothing here knows the store or a plugin."""
