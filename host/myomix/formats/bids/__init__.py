"""This package reads and writes BIDS-EMG data sets."""
