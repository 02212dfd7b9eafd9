"""What the jobs find, as typed and immutable values."""
