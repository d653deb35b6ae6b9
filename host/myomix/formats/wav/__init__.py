"""This package reads and writes WAV files."""
