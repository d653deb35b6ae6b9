"""The windows of `myomix monitor` and `myomix calibrate --window`."""
