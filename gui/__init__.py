"""The operator's window: an OPC UA client and a reader of run folders."""
