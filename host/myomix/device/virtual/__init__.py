"""The C device core hosted in Python, in place of a board."""
