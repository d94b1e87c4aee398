"""A language model as a player, through any OpenAI-compatible server. See docs/llm.md."""
