"""The one judge of a roster."""
