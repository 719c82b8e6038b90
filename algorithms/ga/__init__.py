"""The genetic algorithm of Wan and Birch, and its variants with directional searches."""
