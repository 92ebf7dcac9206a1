"""What a curve says with no model: t½, the mobile fraction, the depth and the share regained."""
