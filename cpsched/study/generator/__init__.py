"""Random instances, the same on every platform: by the paper's recipe, or a plant on market prices."""

from cpsched.study.generator.draws import MODE_CODES
from cpsched.study.generator.paper import SETUP_TYPES, TARIFFS, Recipe, has_one_price, parse_range, parse_setup
from cpsched.study.generator.plant import FAMILIES, PlantRecipe
from cpsched.study.generator.recipes import AnyRecipe, recipe_of

__all__ = [
    "FAMILIES",
    "MODE_CODES",
    "SETUP_TYPES",
    "TARIFFS",
    "AnyRecipe",
    "PlantRecipe",
    "Recipe",
    "has_one_price",
    "parse_range",
    "parse_setup",
    "recipe_of",
]
