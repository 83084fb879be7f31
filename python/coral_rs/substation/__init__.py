"""Risk-averse substation design: transformers, cables, demand-side response and backup."""
