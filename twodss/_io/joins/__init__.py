"""From one or more frames to X and y: their layout, and the matching of sample ids."""
