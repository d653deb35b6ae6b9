"""One job over the recordings of many people: `myomix study`."""
