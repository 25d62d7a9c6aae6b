"""Either kind of recipe, and the way back to it from an instance."""

from cpsched.model import Instance
from cpsched.study.generator.paper import Recipe
from cpsched.study.generator.plant import PlantRecipe

AnyRecipe = Recipe | PlantRecipe


def recipe_of(instance: Instance) -> AnyRecipe | None:
    """The factors of a generated instance that nobody has edited since."""
    name = instance.name or ""
    try:
        recipe = Recipe.named(name) or PlantRecipe.named(name)
        return recipe if recipe and recipe.jobs == len(instance.jobs) and recipe.draw() == instance else None
    except ValueError:
        return None
