"""Closed-loop MSE: control rules that see the stock only through data and an assessment."""
