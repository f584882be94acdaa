"""Studies of the product on a user's own data: evaluate, compare and tune. The main job does not import them."""
