"""The pages for a manager. Each is one self-contained file, and has its own module here."""
