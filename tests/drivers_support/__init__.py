"""Peers on loopback for the drivers' tests."""
