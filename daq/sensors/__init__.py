"""From what an instrument reports to a value in engineering units, with its quality."""
