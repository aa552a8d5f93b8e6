// A selection is kept as shapes in the URL, and the server finds the runs in them, drawn or not.
window.sensiscope = window.sensiscope || {};

(function (app) {
  const LASSO_CORNERS = 40;
  const watched = new WeakSet();
  let press = null;

  // Enough digits to tell a thousandth of the shape's own extent.
  function rounded(values) {
    const span = Math.max(...values) - Math.min(...values);
    const size = Math.max(...values.map(Math.abs));
    const digits = span > 0 ? Math.min(16, Math.ceil(Math.log10(size / span)) + 4) : 16;
    return values.map((value) => Number(value.toPrecision(digits)));
  }

  function select(shapes) {
    app.change({ select: shapes.length ? JSON.stringify(shapes) : null, group: null });
  }

  function onSelected(plot, event) {
    const outline = event?.range || event?.lassoPoints;
    if (!outline || !press) return;
    const [x, y] = Object.keys(outline).sort();
    const [across, up] = [plot.layout.meta.axes[x], plot.layout.meta.axes[y]];
    if (across === undefined || up === undefined) return;
    const step = Math.ceil(outline[x].length / LASSO_CORNERS);
    const [xs, ys] = [x, y].map((axis) => rounded(outline[axis].filter((_, index) => index % step === 0)));
    const shape = event.range ? { box: { [across]: xs, [up]: ys } } : { lasso: [across, up, xs, ys] };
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

  function enlarge(plot, event) {
    const names = plot.layout.meta.matrix;
    const frame = plot.getBoundingClientRect();
    const area = plot._fullLayout._size;
    const column = Math.floor(((event.clientX - frame.left - area.l) / area.w) * names.length);
    const row = Math.floor(((event.clientY - frame.top - area.t) / area.h) * names.length);
    if (!(column in names && row in names)) return;
    if (column !== row) {
      app.change({ x: names[Math.min(column, row)], y: names[Math.max(column, row)] });
      return;
    }
    const query = new URLSearchParams(location.search);
    ["columns", "colour", "measure"].forEach((name) => query.delete(name));
    query.set("column", names[column]);
    app.go(`${location.pathname.replace(/anthill$/, "distributions")}?${query}`);
  }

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
      press = { plot, x: event.clientX, y: event.clientY, kept: event.shiftKey ? shapesInUrl() : [] };
      if (watched.has(plot)) return;
      watched.add(plot);
      if (plot.layout.meta.parallel) plot.on("plotly_restyle", (changes) => onParallelBrush(plot, changes));
      else plot.on("plotly_selected", (selected) => onSelected(plot, selected));
    },
    true,
  );

  document.addEventListener("pointermove", (event) => {
    if (press && event.buttons && Math.hypot(event.clientX - press.x, event.clientY - press.y) > 4) press.dragged = true;
  });

  document.addEventListener(
    "pointerup",
    (event) => {
      if (press && !press.dragged && press.plot.layout.meta.matrix) enlarge(press.plot, event);
      const ended = press;
      setTimeout(() => press === ended && (press = null), 1500);
    },
    true,
  );
})(window.sensiscope);
