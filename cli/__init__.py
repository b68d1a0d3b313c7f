"""The command line: parse, call fasst, print."""
