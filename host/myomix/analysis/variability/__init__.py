"""The scatter of features within and between holds: `myomix.variability`."""
