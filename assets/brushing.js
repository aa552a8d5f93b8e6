// A click on a point opens its run. A selection is kept as shapes in the URL, and the server finds the runs in them.
window.sensiscope = window.sensiscope || {};

(function (app) {
  const LASSO_CORNERS = 40;
  const watched = new WeakSet();
  let press = null;
  let hovered = null;

  // Enough digits to tell a thousandth of the shape's own extent.
  function rounded(values) {
    const span = Math.max(...values) - Math.min(...values);
    const size = Math.max(...values.map(Math.abs));
    const digits = span > 0 ? Math.min(16, Math.ceil(Math.log10(size / span)) + 3) : 16;
    return values.map((value) => Number(value.toPrecision(digits)));
  }

  function select(shapes) {
    app.change({ select: shapes.length ? JSON.stringify(shapes) : null, group: null, filter: null, state: null });
  }

  function onSelected(plot, event) {
    const outline = event?.range || event?.lassoPoints;
    if (!outline || !press) return;
    const [x, y] = Object.keys(outline).sort();
    const [across, up] = [plot.layout.meta.axes[x], plot.layout.meta.axes[y]];
    if (across === undefined || up === undefined) return;
    const step = Math.ceil(outline[x].length / LASSO_CORNERS);
    const [xs, ys] = [x, y].map((axis) => outline[axis].filter((_, index) => index % step === 0));
    // A box that touches the jittered points of a level takes in that level.
    const range = (name, ends) => rounded([Math.min(...ends) - plot.layout.meta.jitter[name], Math.max(...ends) + plot.layout.meta.jitter[name]]);
    const shape = event.range ? { box: { [across]: range(across, xs), [up]: range(up, ys) } } : { lasso: [across, up, rounded(xs), rounded(ys)] };
    select([...press.kept, shape]);
  }

  function onParallelBrush(plot, [changes]) {
    if (!Object.keys(changes).some((key) => key.includes("constraintrange"))) return;
    const names = plot.layout.meta.parallel;
    const ranges = plot.data[0].dimensions
      .filter((dimension) => dimension.constraintrange?.length)
      .map((dimension) => [names[Number(dimension.name)], rounded(dimension.constraintrange.flat(2))]);
    select(ranges.length ? [{ box: Object.fromEntries(ranges) }] : []);
  }

  // A matrix also has cells with no plot in them.
  function cellAt(plot, event, target) {
    const { matrix, axes } = plot.layout.meta;
    if (!matrix) return target.dataset.subplot?.split(/(?=y)/).map((axis) => axes[axis]) ?? [undefined];
    const frame = plot.getBoundingClientRect();
    const area = plot._fullLayout._size;
    const shares = [(event.clientX - frame.left - area.l) / area.w, (event.clientY - frame.top - area.t) / area.h];
    return shares.map((share) => matrix[Math.floor(share * matrix.length)]);
  }

  function enlarge({ plot, target }, event) {
    const { matrix, axes } = plot.layout.meta;
    if (!axes || (!matrix && Object.keys(axes).length < 3)) return;
    const pair = cellAt(plot, event, target);
    if (pair.includes(undefined)) return;
    if (matrix) pair.sort((one, other) => matrix.indexOf(one) - matrix.indexOf(other));
    if (pair[0] !== pair[1]) {
      app.change({ x: pair[0], y: pair[1] });
      return;
    }
    const query = new URLSearchParams(location.search);
    ["columns", "colour", "measure", "show"].forEach((name) => query.delete(name));
    query.set("column", pair[0]);
    app.go(`${location.pathname.replace(/anthill$/, "distributions")}?${query}`);
  }

  function watch(plot) {
    if (!plot?.on || watched.has(plot)) return;
    watched.add(plot);
    plot.on("plotly_restyle", (changes) => plot.layout.meta.parallel && onParallelBrush(plot, changes));
    plot.on("plotly_selected", (selected) => plot.layout.meta.axes && onSelected(plot, selected));
    plot.on("plotly_hover", ({ points: [point] }) => (hovered = point.data.meta === "runs" ? { plot, run: point.customdata } : null));
    plot.on("plotly_unhover", () => (hovered = null));
  }

  document.addEventListener("pointerover", (event) => watch(event.target.closest?.(".js-plotly-plot")), true);

  function shapesInUrl() {
    try {
      return [...JSON.parse(new URLSearchParams(location.search).get("select") || "[]")];
    } catch {
      return [];
    }
  }

  document.addEventListener(
    "pointerdown",
    (event) => {
      const plot = event.target.closest(".js-plotly-plot");
      press = null;
      if (!plot?.layout?.meta || event.button !== 0 || event.target.closest(".modebar")) return;
      press = { plot, target: event.target, x: event.clientX, y: event.clientY, kept: event.shiftKey ? shapesInUrl() : [] };
      press.run = hovered?.plot === plot ? hovered.run : undefined;
      watch(plot);
    },
    true,
  );

  document.addEventListener("pointermove", (event) => {
    if (press && event.buttons && Math.hypot(event.clientX - press.x, event.clientY - press.y) > 4) press.dragged = true;
  });

  document.addEventListener(
    "pointerup",
    (event) => {
      const ended = press;
      // A finger hovers only as it is lifted.
      if (ended && !ended.dragged) {
        setTimeout(() => {
          const run = ended.run ?? (hovered?.plot === ended.plot ? hovered.run : undefined);
          if (run) app.change({ run });
          else enlarge(ended, event);
        }, 60);
      }
      setTimeout(() => press === ended && (press = null), 1500);
    },
    true,
  );
})(window.sensiscope);
