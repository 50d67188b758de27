"""OPC UA, as a client of a PLC."""
