"""Reading and writing EDF, EDF+, BDF and BDF+."""
