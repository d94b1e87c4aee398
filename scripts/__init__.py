"""The commands of `teamspiel`: flags in, a library call, files out."""
