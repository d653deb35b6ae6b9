"""Reading and writing BIDS-EMG data sets."""
