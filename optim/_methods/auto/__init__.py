"""The default method, which chooses among the others and shares the budget between them."""
