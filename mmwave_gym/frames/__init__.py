"""The machinery of the environments that deliver one frame after another: the cell, traffic and delivery."""
