"""Blocks side by side: more runs under the same names, or a summary beside the runs."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sensiscope.arrays import Mask
from sensiscope.intake.spelling import is_number
from sensiscope.intake.table.body import Body
from sensiscope.notes import Note
from sensiscope.study import Role
from sensiscope.wording import listed, shortened


def apart(body: Body, headings: Mapping[int, str]) -> Body:
    """Blocks of full height with other names stay together, as columns of one table."""
    bare = replace(body, names=[name.removeprefix(headings.get(k, "")).strip() for k, name in enumerate(body.names)])
    if all(cells.type != pa.string() for cells in body.columns) and len({*bare.names}) == len(body.names):
        return body
    filled = [_filled(cells) for cells in body.columns]
    heights = [int(cells.sum()) for cells in filled]
    is_gap = [not (name or height) for name, height in zip(body.names, heights, strict=True)]
    spans = [list(span) for gap, span in groupby(range(len(filled)), is_gap.__getitem__) if not gap]
    blocks = [block for span in spans for block in _split(bare, span, heights)]
    beside = [block for block in blocks if _is_summary(body, block, heights)]
    blocks = [block for block in blocks if block not in beside]
    names = {tuple(bare.names[k] for k in block) for block in blocks}
    is_repeated = len(blocks) > 1 and len(names) == 1 and len(blocks[0]) > 1 and any(*names)
    if not (blocks and (beside or is_repeated)):
        return _matched_by_ids(body, bare.names)
    blocks, named = (blocks, bare) if is_repeated else ([[k for block in blocks for k in block]], body)
    parts = [named.take(np.logical_or.reduce([filled[k] for k in block]), block) for block in blocks]
    notes = [f"{len(parts)} tables side by side have the same names, and were read as one."] * is_repeated
    if is_repeated and len({*(titles := [headings.get(block[0], "") for block in blocks])}) > 1:
        parts = [_with_title(part, title) for part, title in zip(parts, titles, strict=True)]
        notes.append("Their titles are in the column table. If those are settings of the model, make it an input.")
    for block in beside:
        words = [body.names[block[0]], *body.columns[block[0]].filter(filled[block[0]])[:3].to_pylist()]
        shown = listed((shortened(str(word)) for word in words if word), 3)
        notes.append(f"Skipped a short block beside the runs ({shown}).")
    columns = [_end_to_end(cells) for cells in zip(*(part.columns for part in parts), strict=True)]
    return replace(parts[0], columns=columns, notes=[*body.notes, *(Note("reading", (), text) for text in notes)])


def _with_title(part: Body, title: str) -> Body:
    titles = pa.chunked_array([[title] * len(part.columns[0])], pa.string())
    marks: dict[int, Role] = {**part.marks, len(part.names): "ignored"}
    return replace(part, columns=[*part.columns, titles], names=[*part.names, "table"], marks=marks)


def _matched_by_ids(body: Body, names: list[str]) -> Body:
    """A block that begins with the first one's ids in another order has its rows in that order."""
    ids = body.columns[0]
    starts = [k for k, name in enumerate(names) if k and name == names[0] and body.columns[k].type == ids.type]
    columns, moved = list(body.columns), list[str]()
    for start, end in pairwise([*starts, len(names)]):
        rows = pc.index_in(ids, columns[start])
        if not rows.null_count and len(pc.unique(rows)) == len(rows) and not columns[start].equals(ids):
            columns[start:end] = (cells.take(rows) for cells in columns[start:end])
            moved += filter(None, body.names[start + 1 : end])
    notes = [Note("reading", (), f"The rows of {listed(moved)} were matched by {names[0]}.")] if moved else []
    return replace(body, columns=columns, notes=[*body.notes, *notes])


def _filled(cells: pa.ChunkedArray) -> Mask:
    return np.asarray(pc.not_equal(cells, "") if cells.type == pa.string() else pc.invert(pc.is_nan(cells)))


def _split(body: Body, span: list[int], heights: list[int]) -> list[list[int]]:
    """Without an empty column between them: where the names start again, or a summary does."""
    names = [body.names[k] for k in span]
    for size in range(2, len(span) // 2 + 1) if names.count(names[0]) > 1 else ():
        if names[:size] * (len(span) // size) == names:
            return [span[start : start + size] for start in range(0, len(span), size)]
    start = len(span)
    while start and heights[span[start - 1]] < max(heights) / 2:
        start -= 1
    cut = next((k for k in range(start, len(span) - 1) if k and _is_labels(body.columns[span[k]])), None)
    return [span[:cut], span[cut:]] if cut else [span]


def _is_labels(cells: pa.ChunkedArray) -> bool:
    texts = cells.filter(_filled(cells))[:50].to_pylist() if cells.type == pa.string() else []
    return len({*texts}) == len(texts) > 1 and sum(map(is_number, texts)) < len(texts) / 2


def _is_summary(body: Body, block: list[int], heights: list[int]) -> bool:
    height = max(heights[k] for k in block)
    is_unnamed = not any(body.names[k] for k in block)
    is_labelled = any(_is_labels(body.columns[k]) for k in block)
    return 0 < height < max(heights) * (0.8 if is_labelled and len(block) > 1 else 0.5) and (
        is_labelled or is_unnamed or height <= 2
    )


def _end_to_end(columns: tuple[pa.ChunkedArray, ...]) -> pa.ChunkedArray:
    kind = columns[0].type if len({cells.type for cells in columns}) == 1 else pa.string()
    return pa.chunked_array([chunk for cells in columns for chunk in cells.cast(kind).chunks], kind)
