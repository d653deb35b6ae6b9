"""The window of the guided calibration."""
