"""The guided calibration, which `myomix calibrate` runs."""
