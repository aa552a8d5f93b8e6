"""The web dashboard and the command line. Nothing in this package is public but the command and its URLs."""
