"""Readers for the exports of other makers' recorders."""
