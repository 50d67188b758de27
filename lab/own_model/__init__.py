"""Models for a rig of the user's own: declared in its bench file, or plugged in."""
