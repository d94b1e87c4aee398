"""Judging agents: tournaments, meta-games and exploitability. See docs/evaluation.md."""
