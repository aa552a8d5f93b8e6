"""The steel frame beside OpenSees, and under each assumption that Arwade, Moradi and Louhghalam (2010) leave open."""

import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits

import sensiscope
from tests.benchmarks import opensees_frame as opensees
from tests.benchmarks.measuring import print_table

sys.path.append(str(SAMPLES := Path(__file__).parents[2] / "sample_studies"))
from _mechanics import steel_frame
from _mechanics.collapse import LoadedFrame
from _mechanics.fibres import Sections, WideFlange
from _mechanics.plane_frame import Frame, X, Y, freedom

NAMES, LEADING = steel_frame.YIELD_STRESSES, [2, 6, 8, 10]
UNIFORM, GAUSSIAN = stats.uniform(205, 291 - 205), stats.norm(248, 24.8)
CENTRE = np.full(10, 248.0)
VARIANT_RUNS, HINGE_RUNS = 128, 32
PAPER_UNIFORM, PAPER_GAUSSIAN = [1.419, 0.203, 0.069, 0.463, 0.104], [1.417, 0.162, 0.058, 0.423, 0.154]
"""The mean, and the indices of the leading members from Table 3."""
PAPER_GRADIENT = np.array([0.30, 11.93, 0, 0, 0.19, 7.01, 2.57, 14.19, 0.31, 1.30])
"""Table 5, before it is normalised: that column misprints 0.375 as 0.0375."""
PAPER_LINES = {
    2: [(0.125, -0.058), (0.034, 0.004)],
    6: [(0.060, -0.030)],
    8: [(0.156, -0.079)],
    10: [(0.228, -0.062), (0.022, -0.002)],
}
"""Table 6: slopes and intercepts of the Sobol' functions, for yield stresses scaled to [0, 1]."""
HANDBOOK_MODULI = [13.6, 234, 212, 11.4, 212, 192, 244, 668, 95.4, 305]
STEEL_WEIGHT = 0.490 / 12**3
PARTS = ["start", "span", "end"]


@dataclass(frozen=True, eq=False)
class StressedSections(Sections):
    residual_strains: np.ndarray

    def resist(self, deformations, plastic_strains):
        found = super().resist(deformations, plastic_strains - self.residual_strains)
        return found._replace(plastic_strains=found.plastic_strains + self.residual_strains)


def with_fillets(shape):
    """Two more fibres, where the web meets the flanges, make up the handbook's plastic modulus."""
    heights, areas = shape.fibres()
    corner = shape.depth / 2 - shape.flange
    area = (HANDBOOK_MODULI[steel_frame.SHAPES.index(shape)] - abs(heights) @ areas) / (2 * corner)
    return np.array([[*heights, -corner, corner], [*areas, area, area]])


def as_rolled(shape, strips=5):
    """Heights, areas, and Galambos and Ketter's residual stresses over the yield stress: −0.3 at the flanges' tips."""
    heights, areas = shape.fibres()
    web = abs(heights) < shape.depth / 2 - shape.flange
    tension = 0.3 / (1 + areas[web].sum() / (shape.width * shape.flange))
    across = tension - (tension + 0.3) * (np.arange(strips) + 0.5) / strips
    flanges = [heights[~web].repeat(strips), areas[~web].repeat(strips) / strips, np.tile(across, (~web).sum())]
    return np.hstack([[heights[web], areas[web], np.full(web.sum(), tension)], flanges])


def as_shipped(stresses):
    return steel_frame.collapse_factor(dict(zip(NAMES, stresses, strict=True)))


def varied(
    stresses, fibres=WideFlange.fibres, hardening=steel_frame.HARDENING, lean=0, mesh=(2, 4), weight=0, drift=np.inf
):
    """The collapse factor by the sample's solver. The mesh is the elements in a column and in a beam."""
    beams = np.array(steel_frame.LOADS) > 0
    parts = np.where(beams, mesh[1], mesh[0])
    frame = Frame(steel_frame.POINTS @ [[1, 0], [lean, 1]], np.array(steel_frame.ENDS)).divided(parts)
    heights, areas, *residual = np.repeat([fibres(shape) for shape in steel_frame.SHAPES], parts, axis=0).swapaxes(0, 1)
    in_ksi = np.repeat(stresses / steel_frame.MPA_PER_KSI, parts)
    steel = heights, areas, in_ksi, steel_frame.MODULUS, hardening
    strains = [(shares * in_ksi[:, None] / steel_frame.MODULUS)[:, None] for shares in residual]
    sections = StressedSections(*steel, *strains) if strains else Sections(*steel)
    loads = np.repeat(steel_frame.LOADS, parts) + weight * np.repeat(beams, parts) * areas.sum(axis=1)
    free = frame.free(freedom(steel_frame.BASES, X), freedom(steel_frame.BASES, Y))
    path = LoadedFrame(frame, free, sections, loads).path()
    drifts = abs(path.displacements[:, freedom(6, X)]) / frame.points[6, Y]
    return np.interp(drift, np.maximum.accumulate(drifts), path.factors) if drifts.max() > drift else path.factors[-1]


def in_opensees(criterion=opensees.limit_point, **changes):
    return partial(criterion, model=opensees.Model(**changes))


def displacement_based(per_column, per_beam):
    return in_opensees(element="dispBeamColumn", per_column=per_column, per_beam=per_beam, integration=("Legendre", 3))


STEPPED = "Collapse at the first step of 0.01 that fails*"
VARIANTS = {
    "As in the sample": varied,
    "Fillets, for the handbook's Z": partial(varied, fibres=with_fillets),
    "Residual stresses of 0.3 fy": partial(varied, fibres=as_rolled),
    "Leaning left by 1/500": partial(varied, lean=-1 / 500),
    "Leaning left by 1/400": partial(varied, lean=-1 / 400),
    "Leaning right by 1/500": partial(varied, lean=1 / 500),
    "Leaning right by 1/400": partial(varied, lean=1 / 400),
    "Hardening of 0.01%": partial(varied, hardening=1e-4),
    "Hardening of 1%": partial(varied, hardening=0.01),
    "The beams' own weight added": partial(varied, weight=STEEL_WEIGHT),
    "Twice the elements": partial(varied, mesh=(4, 8)),
    "Displacement-based, 2 a column and 4 a beam*": displacement_based(2, 4),
    "Displacement-based, 8 and 16*": displacement_based(8, 16),
    "Beam loads lumped at the nodes*": in_opensees(lumped=True),
    "Corotational*": in_opensees(transformation="Corotational"),
    "Collapse at a roof drift of 1/200": partial(varied, drift=1 / 200),
    "Collapse at a roof drift of 1/400": partial(varied, drift=1 / 400),
    STEPPED: in_opensees(opensees.last_converged),
}


def run(solver, sample):
    return np.array([solver(stresses) for stresses in sample])


def analysed(sample, factors, distribution):
    """The first-order indices and the Sobol' functions of the leading members."""
    table = pd.DataFrame(sample, columns=NAMES).assign(factor=factors)
    declared = dict.fromkeys(NAMES, distribution)
    found = sensiscope.analyze(table, "factor", NAMES, only=["sobol", "effects"], distributions=declared)
    result = found.results["factor"]
    return [result.sobol.first[f"fy_{k}"] for k in LEADING], [result.effects.curves.get(f"fy_{k}") for k in LEADING]


def gradient(solver, step=2.5):
    moves = step * np.eye(len(CENTRE))
    return (run(solver, CENTRE + moves) - run(solver, CENTRE - moves)) / (2 * step)


def fitted_lines(curve, count):
    """The one line, or the two joined lines, that fit a Sobol' function best."""
    scaled = np.linspace(0, 1, 101)
    values = np.interp(UNIFORM.ppf(scaled), curve.x, curve.value)
    if count == 1:
        return [np.polyfit(scaled, values, 1)]

    def bent_at(knee):
        terms = np.column_stack([scaled, np.ones_like(scaled), np.maximum(scaled - knee, 0)])
        (slope, intercept, bend), (squares,), *_ = np.linalg.lstsq(terms, values)
        return squares, [(slope, intercept), (slope + bend, intercept - bend * knee)]

    return min(map(bent_at, scaled[5:-5]))[1]


def shown(values):
    return [f"{value:z.3f}" for value in values]


def shown_lines(lines):
    if len(lines) == 1:
        return f"{lines[0][0]:z.3f}"
    (first, start), (second, restart) = lines
    return f"{first:z.3f}, {second:z.3f} from {UNIFORM.ppf((restart - start) / (first - second)):.0f}"


def shown_curves(curves):
    pairs = zip(curves, PAPER_LINES.values(), strict=True)
    return [shown_lines(fitted_lines(curve, len(lines))) if curve else "" for curve, lines in pairs]


def shown_gradient(slopes):
    shares = slopes / slopes.sum()
    return shown([*shares[np.array(LEADING) - 1], abs(shares - PAPER_GRADIENT / PAPER_GRADIENT.sum()).max()])


def on_stored_inputs(name, distribution, paper, solvers):
    """Gives the inputs, and each solver's collapse factors."""
    sample = pd.read_csv(SAMPLES / name / "runs.csv")[NAMES].to_numpy()
    factors = {label: run(solver, sample) for label, solver in solvers.items()}
    rows, lines = [["The paper", *shown(paper)]], [["The paper", *map(shown_lines, PAPER_LINES.values())]]
    for label, found in factors.items():
        indices, curves = analysed(sample, found, distribution)
        rows.append([label, f"{found.mean():.3f}", *(f"{s.value:.3f} ± {s.reach:.3f}" for s in indices)])
        lines.append([label, *shown_curves(curves)])
    print_table(f"The {len(sample)} runs of {name}", ["Model", "Mean", *(f"S{k}" for k in LEADING)], rows)
    if distribution is UNIFORM:
        print_table("Slopes of their Sobol' functions, and knees in MPa", ["Model", *(f"F{k}" for k in LEADING)], lines)
    return sample, factors


def solvers():
    """The lean is the variant nearest to the paper. It is tried again here, on runs that had no part in that choice."""
    own = {"Sensiscope": as_shipped, "Sensiscope, leaning": partial(varied, lean=-1 / 400)}
    peer = {"OpenSees": in_opensees(), "OpenSees, leaning": in_opensees(lean=-1 / 400)}
    sample, factors = on_stored_inputs("steel-frame", UNIFORM, PAPER_UNIFORM, own | peer)
    rows = []
    for ours, theirs in zip(own, peer, strict=True):
        gaps = abs(factors[ours] - factors[theirs])
        # Where the sway could go either way, a long step may put OpenSees on an unstable branch.
        worst, finer = gaps.argmax(), peer[theirs].keywords["model"]._replace(step=0.01)
        again = abs(factors[ours][worst] - opensees.limit_point(sample[worst], finer))
        rows.append([theirs, *(f"{gap:.5f}" for gap in (np.mean(gaps**2) ** 0.5, *np.sort(gaps)[-2:], again))])
    header = ["From", "RMS", "Second largest", "Largest", "That run in shorter steps"]
    print_table("Differences in the collapse factor", header, rows)
    on_stored_inputs("steel-frame-gaussian", GAUSSIAN, PAPER_GAUSSIAN, own)


def variants(sample):
    rows = [["The paper", *shown(PAPER_UNIFORM), ""]]
    shapes = [["The paper", *shown_gradient(PAPER_GRADIENT), *map(shown_lines, PAPER_LINES.values())]]
    for name, solver in VARIANTS.items():
        factors = run(solver, sample)
        indices, curves = analysed(sample, factors, UNIFORM)
        rows.append([name, *shown([factors.mean(), *(s.value for s in indices), max(s.reach for s in indices)])])
        # A response that rises in steps has no gradient.
        shapes.append(
            [name, *([""] * 5 if name == STEPPED else shown_gradient(gradient(solver))), *shown_curves(curves)]
        )
    header = ["Variant", "Mean", *(f"S{k}" for k in LEADING), "Widest ±"]
    print_table(f"One change at a time, {len(sample)} runs each (* in OpenSees)", header, rows)
    header = ["Variant", *(f"R{k}" for k in LEADING), "Largest gap of the ten", *(f"F{k}" for k in LEADING)]
    print_table("Their shares of the gradient at 248 MPa, and their slopes and knees", header, shapes)


def both_paths(stresses):
    return steel_frame.collapse(dict(zip(NAMES, stresses, strict=True))), opensees.path(stresses, opensees.Model())


def hinges(title, stresses):
    own, peer = both_paths(stresses)
    margins = np.column_stack([own.hinge_margin, peer.hinge_margins.ravel()])
    cells = [cell for cell in margins[:, 1].argsort() if margins[cell].min() < 10]
    rows = [[f"Margin of member {k // 3 + 1}, {PARTS[k % 3]}, %", *(f"{m:.2f}" for m in margins[k])] for k in cells]
    for share in (0.5, 0.8, 0.9, 0.95, 1):
        traces = (own.load_factor, own.sway), (peer.factors, peer.sway)
        sways = [f"{np.interp(share * factors[-1], factors, sway):.1f}" for factors, sway in traces]
        rows.append([f"Sway at {share:.0%} of the collapse load, mm", *sways])
    rows.append(["Collapse factor", f"{own.collapse_factor:.4f}", f"{peer.factors[-1]:.4f}"])
    print_table(title, ["Result", "Sensiscope", "OpenSees"], rows)


def hinge_agreement(sample):
    own, peer = np.swapaxes([(a.hinge_margin, b.hinge_margins.ravel()) for a, b in map(both_paths, sample)], 0, 1)
    formed, gaps = (own <= 0) & (peer <= 0), abs(own - peer)
    alike = sum(np.array_equal(a[k].argsort(), b[k].argsort()) for a, b, k in zip(own, peer, formed, strict=True))
    rows = [
        ["Hinges in both solvers", formed.sum()],
        ["In only one", np.sum((own <= 0) != (peer <= 0))],
        ["Runs with the shared hinges in the same order", alike],
        ["Largest difference in their margins, in points", f"{gaps[formed].max():.2f}"],
        ["The same for all other margins", f"{gaps[~formed].max():.2f}"],
    ]
    print_table(f"Hinges in {len(sample)} runs", ["Result", "Measured"], rows)


if __name__ == "__main__":
    threadpool_limits(1)
    common = UNIFORM.ppf(stats.qmc.Sobol(len(NAMES), rng=0).random(VARIANT_RUNS))
    solvers()
    hinges("At 248 MPa", CENTRE)
    for stress in (205, 235):
        hinges(f"With member 10 at {stress} MPa", np.append(CENTRE[:-1], stress))
    hinge_agreement(common[:HINGE_RUNS])
    variants(common)
