"""Reading and writing NumPy archives."""
