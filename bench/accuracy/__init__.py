"""The simulations behind docs/accuracy.md."""
