"""From a bath test to a calibration file, and from that file to a bench."""
