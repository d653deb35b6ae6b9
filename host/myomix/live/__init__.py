"""Work that needs both a device and a wearer: calibrating, and watching the fit."""
