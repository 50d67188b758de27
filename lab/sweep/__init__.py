"""Many rehearsals over a grid of settings, on this computer or a cluster."""
