"""Tables in the browser, for friends and bots. docs/serve.md says how the parts fit together."""
