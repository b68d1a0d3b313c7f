"""What can be observed of a stock: for each kind, its keys, its table and its prediction."""
