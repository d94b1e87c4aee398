"""A match with people in it, and the ways to show it to them.

`referee`, `match` and `seating` do no input or output. `terminal` puts one person at a match, and
`web` any number.
"""
