"""This package reads and writes EDF, EDF+, BDF and BDF+."""
