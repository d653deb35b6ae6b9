"""This package reads the exports of other makers' recorders."""
