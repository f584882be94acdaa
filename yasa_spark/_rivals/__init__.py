"""The methods that the papers compare YASA and its detector with. The main job imports them only when chosen."""
