"""What the workflows find, as typed values. Nothing here reads or writes a file."""
