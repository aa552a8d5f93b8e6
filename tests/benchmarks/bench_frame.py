"""The steel frame beside OpenSees, and under each assumption that Arwade, Moradi and Louhghalam (2010) leave open."""

import sys
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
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
YIELD_STRESS = stats.uniform(205, 291 - 205)
CENTRE = np.full(10, 248.0)
VARIANT_RUNS, HINGE_RUNS = 128, 32
PAPER_MEAN, PAPER_INDICES = 1.419, [0.203, 0.069, 0.463, 0.104]
PAPER_GRADIENT = np.array([0.30, 11.93, 0, 0, 0.19, 7.01, 2.57, 14.19, 0.31, 1.30])
"""Table 5, before it is normalised: that column misprints 0.375 as 0.0375."""
PAPER_LINES = {2: [(0.125, -0.058), (0.034, 0.004)], 10: [(0.228, -0.062), (0.022, -0.002)]}
PAPER_SLOPES = {6: 0.060, 8: 0.156}
"""Both from Table 6, for yield stresses scaled to [0, 1]. A line is its slope and its intercept."""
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
    "Collapse at the first step of 0.01 that fails*": in_opensees(opensees.last_converged),
}


def run(solver, sample):
    return np.array([solver(stresses) for stresses in sample])


def leading_indices(sample, factors):
    table = pd.DataFrame(sample, columns=NAMES).assign(factor=factors)
    found = sensiscope.analyze(table, "factor", NAMES, only="sobol", distributions=dict.fromkeys(NAMES, YIELD_STRESS))
    return [found.results["factor"].sobol.first[f"fy_{member}"] for member in LEADING]


def gradient_shares(solver, step=2.5):
    moves = step * np.eye(len(CENTRE))
    rises = run(solver, CENTRE + moves) - run(solver, CENTRE - moves)
    return rises / rises.sum()


def bilinear(sample, factors):
    """The slopes and the knees, from one additive fit that is linear in all members but 2 and 10."""
    scaled, bent = YIELD_STRESS.cdf(sample), np.array(list(PAPER_LINES)) - 1

    def fitted(knees):
        terms = np.column_stack([scaled, np.maximum(scaled[:, bent] - knees, 0), np.ones(len(scaled))])
        slopes, (squares,), *_ = np.linalg.lstsq(terms, factors)
        return squares, slopes, knees

    _, slopes, knees = min(map(fitted, product(np.arange(0.1, 0.905, 0.01), repeat=2)), key=lambda fit: fit[0])
    bends = zip(slopes[bent], slopes[bent] + slopes[-3:-1], knees, strict=True)
    return dict(zip(PAPER_LINES, bends, strict=True)), {member: slopes[member - 1] for member in PAPER_SLOPES}


def paper_bends():
    return {member: (a, c, (d - b) / (a - c)) for member, ((a, b), (c, d)) in PAPER_LINES.items()}


def shown(values):
    return [f"{value:.3f}" for value in values]


def shown_lines(bends, slopes):
    bent = {k: f"{a:.3f}, {b:.3f} from {YIELD_STRESS.ppf(knee):.0f}" for k, (a, b, knee) in bends.items()}
    return [bent.get(member) or f"{slopes[member]:.3f}" for member in LEADING]


def shown_gradient(shares):
    return [*shown(shares[np.array(LEADING) - 1]), f"{abs(shares - PAPER_GRADIENT / PAPER_GRADIENT.sum()).max():.3f}"]


def solvers():
    sample = pd.read_csv(SAMPLES / "steel-frame" / "runs.csv")[NAMES].to_numpy()
    factors = {"Sensiscope": run(as_shipped, sample), "OpenSees": run(in_opensees(), sample)}
    rows = [["The paper", *shown([PAPER_MEAN, *PAPER_INDICES])]]
    for name, found in factors.items():
        indices = [f"{s.value:.3f} ({s.low:.3f} to {s.high:.3f})" for s in leading_indices(sample, found)]
        rows.append([name, f"{found.mean():.3f}", *indices])
    print_table(f"The steel frame, {len(sample)} runs", ["Solver", "Mean", *(f"S{k}" for k in LEADING)], rows)
    gaps = np.subtract(*factors.values())
    print(f"\nThe collapse factors differ by at most {abs(gaps).max():.5f}, and {np.mean(gaps**2) ** 0.5:.5f} RMS.")
    rows = [["The paper", *shown_lines(paper_bends(), PAPER_SLOPES)]]
    rows += [[name, *shown_lines(*bilinear(sample, found))] for name, found in factors.items()]
    print_table("Slopes of the Sobol' functions, and knees in MPa", ["Solver", *(f"F{k}" for k in LEADING)], rows)


def variants(sample):
    indices = [["The paper", *shown([PAPER_MEAN, *PAPER_INDICES]), ""]]
    shapes = [["The paper", *shown_gradient(PAPER_GRADIENT / PAPER_GRADIENT.sum())]]
    shapes[0] += shown_lines(paper_bends(), PAPER_SLOPES)
    for name, solver in VARIANTS.items():
        factors = run(solver, sample)
        found = leading_indices(sample, factors)
        indices.append([name, *shown([factors.mean(), *(s.value for s in found), max(s.reach for s in found)])])
        shapes.append([name, *shown_gradient(gradient_shares(solver)), *shown_lines(*bilinear(sample, factors))])
    header = ["Variant", "Mean", *(f"S{k}" for k in LEADING), "Widest ±"]
    print_table(f"One change at a time, {len(sample)} runs each (* in OpenSees)", header, indices)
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
    common = YIELD_STRESS.ppf(stats.qmc.Sobol(len(NAMES), rng=0).random(VARIANT_RUNS))
    solvers()
    hinges("At 248 MPa", CENTRE)
    hinges("With member 10 at 205 MPa", np.append(CENTRE[:-1], 205))
    hinge_agreement(common[:HINGE_RUNS])
    variants(common)
