"""Time-domain and spectral features: `myomix.features`."""
