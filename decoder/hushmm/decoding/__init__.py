"""From utterances and streams to results."""
