"""The corners of a box of 1 by 2 by 3, around its base and then around its top."""

BOX = [[x, y, z] for z in (0, 3) for x, y in [(0, 0), (1, 0), (1, 2), (0, 2)]]
