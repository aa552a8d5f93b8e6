"""Text in figures that covers other text, leaves its figure, or is a legend over the data."""

_FIND = """() => {
  const cornersOf = (text) => {
    const box = text.getBBox(), toScreen = text.getScreenCTM();
    // A line's box is taller than its letters.
    const [x, y, w, h] = [box.x + 0.5, box.y + 2.5, box.width - 1, box.height - 5];
    const corners = [[x, y], [x + w, y], [x + w, y + h], [x, y + h]];
    return corners.map(([x, y]) => new DOMPoint(x, y).matrixTransform(toScreen));
  };
  // Slanted labels are apart if one of their edges separates them.
  const isApart = (one, other) => [one, other].some((shape) => [0, 1].some((k) => {
    const along = (p) => p.x * (shape[k + 1].x - shape[k].x) + p.y * (shape[k + 1].y - shape[k].y);
    const [a, b] = [one.map(along), other.map(along)];
    return Math.max(...a) <= Math.min(...b) || Math.max(...b) <= Math.min(...a);
  }));
  const found = [];
  for (const figure of document.querySelectorAll(".figure, .profiler")) {
    const name = figure.id, frame = figure.getBoundingClientRect();
    const texts = [...figure.querySelectorAll("svg text")]
      .filter((text) => text.textContent.trim() && text.checkVisibility({ opacityProperty: true }))
      .filter((text) => text.getBBox().height > 5 && !text.closest(".hoverlayer"))
      .map((text) => ({ words: text.textContent, corners: cornersOf(text) }));
    texts.forEach((one, k) => {
      const isOut = ({ x, y }) =>
        x < frame.left - 2 || x > frame.right + 2 || y < frame.top - 2 || y > frame.bottom + 2;
      if (one.corners.some(isOut)) found.push(`${name}: “${one.words}” is cut off`);
      for (const other of texts.slice(0, k)) {
        if (!isApart(one.corners, other.corners)) found.push(`${name}: “${one.words}” covers “${other.words}”`);
      }
    });
    const legend = figure.querySelector(".legend")?.getBoundingClientRect();
    for (const area of legend ? figure.querySelectorAll(".nsewdrag") : []) {
      const plot = area.getBoundingClientRect();
      const width = Math.min(plot.right, legend.right) - Math.max(plot.left, legend.left);
      const height = Math.min(plot.bottom, legend.bottom) - Math.max(plot.top, legend.top);
      if (width > 2 && height > 2) found.push(`${name}: the legend covers the data`);
    }
  }
  return found;
}"""


def overlaps(page):
    return page.evaluate(_FIND)
