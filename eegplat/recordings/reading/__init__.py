"""What every format shares: the rules for channels, units and breaks that make a file a Recording."""
