// What a figure does on a page and in a report alike. It is saved as PNG or SVG.
document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-save]");
  if (!button) return;
  const figure = button.closest(".figure");
  const plot = figure.querySelector(".js-plotly-plot");
  const format = button.dataset.save;
  const filename = figure.getAttribute("aria-label").replace(/[^\p{L}\p{N}]+/gu, "-").toLowerCase();
  window.Plotly.downloadImage(plot, { format, filename, width: plot.clientWidth, height: plot.clientHeight, scale: format === "png" ? 2 : 1 });
});

// Plotly's labels take no pointer, so the figure shows the full name of the one that the pointer is over.
document.addEventListener("pointermove", (event) => {
  const plot = event.target.closest?.(".js-plotly-plot");
  const names = Object.entries(plot?.layout?.meta?.names || {});
  if (!names.length || event.buttons) return;
  const isUnder = (box) => box.left <= event.clientX && event.clientX <= box.right && box.top <= event.clientY && event.clientY <= box.bottom;
  const label = [...plot.querySelectorAll(".infolayer text, .xaxislayer-above text, .yaxislayer-above text")].find((text) => isUnder(text.getBoundingClientRect()));
  const bare = (words) => words.replace(/\s*\[[^\]]*\]$/, "").replace(/\s/g, "");
  const [start, end] = bare(label?.textContent ?? "").split("…");
  const fits = ([short]) => (end === undefined ? bare(short) === start : bare(short).startsWith(start) && bare(short).endsWith(end));
  plot.title = names.filter(fits).map(([, name]) => name).join("\n");
});
