"""Signal processing on the host, with one rule for each idea that analyses and fits share."""
