"""Where to run a model. A design is a sequence of blocks of runs, so that a failed run costs one block."""

from dataclasses import replace

from sensiscope.arrays import Matrix
from sensiscope.designs import chain, double_loop, fast, gradient, morris, pick_freeze, sampling
from sensiscope.designs.design import Design, Evaluate, Outputs
from sensiscope.designs.plan import Plan
from sensiscope.errors import SensiscopeError
from sensiscope.limits import check_table
from sensiscope.probability.space import InputSpace
from sensiscope.wording import counted, listed

DESIGNS: dict[str, Design] = {
    "lhs": sampling.LATIN_HYPERCUBE,
    "sobol": sampling.SOBOL,
    "random": sampling.RANDOM,
    "saltelli": pick_freeze.DESIGN,
    "double-loop": double_loop.DESIGN,
    "fast": fast.DESIGN,
    "morris": morris.DESIGN,
    "gradient": gradient.FULL,
    "gradient-chain": chain.FRESH,
    "gradient-markov": chain.MARKOV,
}


def design_named(name: str) -> Design:
    if name not in DESIGNS:
        raise SensiscopeError(f"There is no design “{name}”. Choose {listed(DESIGNS, 99, 'or')}.")
    return DESIGNS[name]


def planned_runs(plan: Plan) -> int:
    shape = design_named(plan.design).shape(plan)
    return shape.lead + shape.size * shape.blocks(plan.budget)


def usual_budget(plan: Plan) -> int:
    design = DESIGNS[plan.design]
    shape = design.shape(replace(plan, budgets=[1_600 * plan.dimensions]))
    return shape.lead + shape.size * design.usual_blocks


def cost(plan: Plan) -> str:
    """Such as “1,000 runs, as 200 blocks of 5”."""
    shape, runs = DESIGNS[plan.design].shape(plan), planned_runs(plan)
    parts = [f"{shape.lead:,} for the gradient at one point"] if shape.lead else []
    if shape.size > 1 and shape.blocks(plan.budget):
        parts.append(f"{counted(shape.blocks(plan.budget), shape.noun)} of {shape.size:,}")
    return f"{counted(runs, 'run')}: {listed(parts)}" if parts else counted(runs, "run")


def check(plan: Plan) -> None:
    """Refuse, before any run, what could not be analysed."""
    design, space = design_named(plan.design), plan.space
    subject = f"The design {plan.design}"
    if plan.seed < 0:
        raise SensiscopeError(f"The seed must be a whole number from 0 up, not {plan.seed}.")
    if design.independent and space.dependent:
        raise SensiscopeError(
            f"{subject} needs independent inputs, and {listed(space.dependent)} depend on each other. "
            "Use lhs, sobol or random, whose analysis respects dependence."
        )
    if design.smooth and space.discrete:
        raise SensiscopeError(
            f"{subject} takes derivatives, and {listed(space.discrete)} have only levels. Use morris or lhs."
        )
    if design.adaptive and plan.exported:
        raise SensiscopeError(f"{subject} chooses runs by earlier results, so it cannot be exported. Use gradient.")
    shape = design.shape(plan)
    if plan.budgets[0] < (least := shape.lead + shape.size * shape.fewest):
        raise SensiscopeError(
            f"{subject} needs at least {counted(least, 'run')} for {counted(len(space.random), 'input')}, and the "
            f"budget is {plan.budgets[0]:,}. Raise it{', or use lhs' if least > 1 else ''}."
        )
    if shape.lead:
        gradient.point_of(space, plan.at)
    check_table(planned_runs(plan), len(space.names) + 2)


def carry_out(plan: Plan, space: InputSpace, evaluate: Evaluate) -> None:
    """The points depend on the plan and on earlier results alone, so a second call retraces the first."""
    design = DESIGNS[plan.design]
    shape = design.shape(plan)

    def at_scores(scores: Matrix) -> Outputs:
        return evaluate(space.from_normal(scores.reshape(-1, len(space.random))))

    if shape.lead:
        evaluate(gradient.around(space, plan.at))
    if blocks := shape.blocks(plan.budget):
        design.run(plan, blocks, at_scores)
