"""What every step of the search takes for a real difference, so that no two disagree."""

# These three are in standard deviations of the noise.
# Chance gives this once in a thousand, to one value that was chosen beforehand.
UNUSUAL = 3
# Chance seldom gives this even to the best of all the places or frames that were searched.
CLEAR = 5
# This decides whether there is a sample or a bleach at all, so allows for heavy-tailed noise.
CERTAIN = 6.5

# A bleach that slopes across an edge seems to move it, but by less than this many pixels.
NEGLIGIBLE_SHIFT = 0.3
# A movie that loses less than this share of its light shows nothing by its fading.
LEAST_FADING = 0.03
# Two parts of a cell are unlike if their brightness differs by this factor. Texture gives less.
BRIGHTER = 1.25
# Another body was bleached too if its bleach is this share as deep. Stray light gives less.
ALSO_BLEACHED = 0.4
