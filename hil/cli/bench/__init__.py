"""The commands that build, run and check firmware."""
