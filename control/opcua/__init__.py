"""The experiment over OPC UA: its server, and the client that the window uses."""
