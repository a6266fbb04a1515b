"""Text to model: decoding, the grammar, loops, variants and messages."""
