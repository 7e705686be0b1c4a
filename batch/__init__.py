"""The command line. It calls what the operators call."""
