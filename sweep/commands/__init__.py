"""One module for each command. They reach the analyses only through `sweep.analyses`."""
