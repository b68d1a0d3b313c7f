"""The jump-growth equation of Datta, Delius, Law and Plank, and its two approximations."""
