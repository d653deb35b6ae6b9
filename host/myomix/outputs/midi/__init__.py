"""MIDI output, to a file or to a port."""
