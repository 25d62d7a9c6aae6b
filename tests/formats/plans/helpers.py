from cpsched.commands.plan_outputs import plan_renderers
from cpsched.formats.plans.file import PlanFile
from cpsched.formats.storage import write_atomically


def write_plan(path, summary, document):
    write_atomically(path, plan_renderers(summary, document, {"flags": {}})[path.suffix]())


def read_plan(path, instance):
    return PlanFile(path).plan(instance).schedule
