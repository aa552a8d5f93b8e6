// Saves a figure as PNG or SVG, on a page and in a report.
document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-save]");
  if (!button) return;
  const figure = button.closest(".figure");
  const plot = figure.querySelector(".js-plotly-plot");
  const format = button.dataset.save;
  const filename = figure.getAttribute("aria-label").replace(/[^\p{L}\p{N}]+/gu, "-").toLowerCase();
  window.Plotly.downloadImage(plot, { format, filename, width: plot.clientWidth, height: plot.clientHeight, scale: format === "png" ? 2 : 1 });
});
