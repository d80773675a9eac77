"""One module for each command. They reach the analyses through the protocol alone."""
