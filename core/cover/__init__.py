"""What covers the ground, from its landform and its place on the planet; and the ground that goes on around it.

`landform` measures the heights, `site` chooses a biome, `ground_cover` joins the two, and `colours` paints the result.
"""
