"""Methods that find an unmixing matrix, with cues or without."""
