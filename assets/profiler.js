// The prediction profiler. Its surrogates are fetched once; the server hears of the point only when a slider is let go.
window.sensiscope = window.sensiscope || {};

(function (app) {
  const [NAMES, TICKS, GAP, FOOT] = [200, 52, 10, 20];
  const RED = "#e0402f";
  let loaded = { source: null };
  let shown = null;

  function element(parent, tag, attributes = {}, text = "") {
    const isSvg = tag === "svg" || parent instanceof SVGElement;
    const made = isSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
    Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
    made.textContent = text;
    return parent.appendChild(made);
  }

  // With enough digits to tell a hundredth of the span.
  function rounded(value, span) {
    if (!Number.isFinite(value)) return "–";
    if (Math.abs(value) < span * 1e-6) return "0";
    const digits = Math.min(12, Math.max(3, Math.ceil(Math.log10(Math.abs(value) / span)) + 2));
    const size = Math.abs(value);
    const words = size >= 1e6 || size < 1e-3 ? Number(value.toPrecision(digits)).toExponential().replace("e+", "e") : value.toLocaleString("en", { maximumSignificantDigits: Math.max(digits, Math.ceil(Math.log10(size))) });
    return words.replace(/^-/, "−");
  }

  const shortened = (words, most) => (words.length > most ? `${words.slice(0, most / 2 - 1)}…${words.slice(-most / 2)}` : words);
  const breaks = (value, limits) => limits.some(([sign, limit]) => (sign[0] === "<" ? value > limit : value < limit));
  const spanOf = (input) => input.values.at(-1) - input.values[0] || 1;
  const valueText = (input, at) => (input.levels ? input.levels[at] : rounded(input.values[at], spanOf(input)));

  function stretchesOf(count, isDrawn, isEachAlone) {
    const found = [];
    for (let at = 0; at < count; at++) {
      if (!isDrawn(at)) continue;
      if (!isEachAlone && found.at(-1)?.at(-1) === at - 1) found.at(-1).push(at);
      else found.push([at]);
    }
    return found;
  }

  // For each input and each of its positions, whether a run is near; the engine's support.py gives the measure.
  function supported(support, inputs, positions) {
    if (!support) return inputs.map((input) => Array.from(input.values, () => true));
    const { runs, size, reach, steps } = support;
    const here = new Float64Array(size);
    steps.forEach((step, k) => step?.to.forEach((part, axis) => (here[axis] += part * (inputs[k].values[positions[k]] - step.from))));
    return inputs.map(({ values }, k) => {
      const way = steps[k]?.to ?? new Float64Array(size);
      const [length, near] = [way.reduce((sum, part) => sum + part * part, 0), Array.from(values, () => false)];
      for (let start = 0; start < runs.length; start += size) {
        let [square, along] = [0, 0];
        for (let axis = 0; axis < size; axis++) {
          const gap = here[axis] - runs[start + axis];
          square += gap * gap;
          along += gap * way[axis];
        }
        values.forEach((value, at) => {
          const moved = value - values[positions[k]];
          near[at] ||= square + 2 * moved * along + moved * moved * length <= reach * reach;
        });
      }
      return near;
    });
  }

  class Profiler {
    constructor(host, data) {
      Object.assign(this, data, { host, positions: JSON.parse(host.dataset.positions), key: keyOf(host) });
      const style = getComputedStyle(host);
      [this.ink, this.quiet, this.bad, this.paper] = [style.color, ...["--quiet", "--bad", "--card"].map((name) => style.getPropertyValue(name))];
      this.width = (host.clientWidth - NAMES - TICKS) / this.inputs.length;
      const room = innerHeight - (host.getBoundingClientRect().top + scrollY) - 112;
      this.height = Math.min(260, Math.max(42, room / this.responses.length));
      host.replaceChildren();
      this.addSliders();
      const size = [host.clientWidth, this.height * this.responses.length + FOOT];
      this.svg = element(host, "svg", { viewBox: `0 0 ${size.join(" ")}`, "font-family": style.fontFamily, role: "img", "aria-label": "Prediction profiler" });
      element(this.svg, "rect", { width: "100%", height: "100%", fill: this.paper });
      this.rows = this.responses.map((response, row) => this.addRow(response, row));
      this.inputs.forEach((input, column) => this.addFoot(input, column, size[1] - 6));
      this.svg.onpointerdown = (event) => this.dragCurve(event);
      this.draw(true);
    }

    left = (column) => NAMES + TICKS + column * this.width + GAP / 2;

    across(column, at) {
      const { values, levels } = this.inputs[column];
      const share = levels ? (at + 0.5) / values.length : (values[at] - values[0]) / spanOf(this.inputs[column]);
      return this.left(column) + 4 + share * (this.width - GAP - 8);
    }

    addSliders() {
      const bar = element(this.host, "div", { class: "sliders" });
      bar.style.gridTemplateColumns = `${NAMES + TICKS}px repeat(${this.inputs.length}, minmax(0, 1fr))`;
      element(bar, "button", {}, "Save as SVG").onclick = () => this.save();
      this.sliders = this.inputs.map((input, column) => {
        const label = element(bar, "label", { title: input.name });
        element(label, "span", {}, shortened(input.label, 40));
        const value = element(label, "output", { "aria-hidden": true });
        const slider = element(label, "input", { type: "range", max: input.values.length - 1, "aria-label": input.label });
        slider.style.color = input.colour;
        slider.oninput = () => this.move(column, Number(slider.value));
        slider.onchange = () => this.keep();
        return { slider, value };
      });
    }

    addRow(response, row) {
      const [top, bottom] = [row * this.height + 3, (row + 1) * this.height - 3];
      const middle = (top + bottom) / 2;
      const name = element(this.svg, "text", { x: 0, y: middle - 5, fill: this.ink, "font-size": 11.5 }, shortened(response.label, 32));
      element(name, "title", {}, `${response.name} (${response.verdict})`);
      const value = element(this.svg, "text", { x: 0, y: middle + 12, "font-size": 14, "font-weight": 650, class: "value", "data-name": response.name });
      const tick = (y) => element(this.svg, "text", { x: NAMES + TICKS - 2, y, fill: this.quiet, "font-size": 10, "text-anchor": "end" });
      const cells = this.inputs.map((input, column) => {
        element(this.svg, "rect", { x: this.left(column), y: top, width: this.width - GAP, height: bottom - top, fill: "#868e96", opacity: 0.08 });
        const path = (attributes) => element(this.svg, "path", { fill: "none", ...attributes });
        return {
          beyond: path({ fill: RED, "fill-opacity": 0.13, stroke: RED, "stroke-width": 0.6 }),
          band: path({ fill: input.colour, opacity: 0.2 }),
          guess: path({ stroke: input.colour, "stroke-width": input.levels ? 4 : 1.2, "stroke-linecap": "round", opacity: 0.35 }),
          curve: path({ stroke: input.colour, "stroke-width": input.levels ? 6 : 2, "stroke-linecap": "round", "stroke-dasharray": response.verdict === "unreliable" && !input.levels ? "2 4" : "" }),
          cursor: path({ stroke: this.ink, "stroke-width": 0.8, "stroke-dasharray": "2 2", opacity: 0.7 }),
        };
      });
      return { top, bottom, value, cells, ticks: [tick(bottom - 1), tick(top + 9)] };
    }

    addFoot(input, column, y) {
      const style = { y, fill: this.quiet, "font-size": 10 };
      const most = Math.floor(this.width / 14);
      element(this.svg, "text", { ...style, x: this.left(column) }, input.levels ? shortened(valueText(input, 0), most) : valueText(input, 0));
      const last = valueText(input, input.values.length - 1);
      element(this.svg, "text", { ...style, x: this.left(column + 1) - GAP - 2, "text-anchor": "end" }, input.levels ? shortened(last, most) : last);
    }

    move(column, position) {
      this.positions[column] = position;
      this.frame ??= requestAnimationFrame(() => ((this.frame = null), this.draw(false)));
    }

    keep() {
      this.draw(true);
      this.kept = JSON.stringify(this.positions);
      app.change(Object.fromEntries(this.inputs.map((input, column) => [`at.${input.name}`, this.positions[column]])));
    }

    dragCurve(start) {
      const x = (event) => event.clientX - this.svg.getBoundingClientRect().left;
      const column = Math.floor((x(start) - NAMES - TICKS) / this.width);
      if (!this.inputs[column]) return;
      const follow = (event) => {
        const distances = Array.from(this.inputs[column].values, (_, at) => Math.abs(this.across(column, at) - x(event)));
        this.move(column, distances.indexOf(Math.min(...distances)));
      };
      this.svg.setPointerCapture(start.pointerId);
      this.svg.onpointermove = follow;
      this.svg.onlostpointercapture = () => ((this.svg.onpointermove = null), this.keep());
      follow(start);
    }

    // While a slider is held, a scale only grows, so that the curves are seen to move.
    draw(rescale) {
      this.sliders.forEach(({ slider, value }, column) => {
        slider.value = this.positions[column];
        slider.ariaValueText = value.textContent = valueText(this.inputs[column], this.positions[column]);
      });
      const counts = this.inputs.map((input) => input.values.length);
      this.isSupported = supported(this.support, this.inputs, this.positions);
      this.responses.forEach((response, k) => this.drawRow(this.rows[k], response, app.curvesThrough(response, counts, this.positions), rescale));
    }

    drawRow(row, response, curves, rescale) {
      const [below, above] = response.band;
      const all = curves.flatMap((curve) => [...curve].filter(Number.isFinite));
      const here = curves[0][this.positions[0]];
      const near = response.limits.map(([, limit]) => limit).filter((limit) => Math.abs(limit - response.mean) < 4 * response.spread);
      const ends = [Math.min(...all) + below, Math.max(...all) + above, ...near, ...(rescale ? [] : row.ends)].filter(Number.isFinite);
      const [low, high] = (row.ends = [Math.min(...ends), Math.max(...ends, Math.min(...ends) + response.spread / 20)]);
      const up = (value) => Math.min(row.bottom, Math.max(row.top, row.bottom - 3 - ((value - low) / (high - low)) * (row.bottom - row.top - 6)));
      row.ticks.forEach((tick, k) => (tick.textContent = rounded(row.ends[k], high - low)));
      const isKnown = this.isSupported[0][this.positions[0]];
      const isBroken = isKnown && breaks(here, response.limits);
      row.value.textContent = isKnown ? rounded(here, response.spread) + (isBroken ? " ✕" : "") : "?";
      row.value.dataset.value = here;
      row.value.setAttribute("fill", isBroken ? this.bad : this.ink);
      const reach = Math.max(-below, above);
      const words = response.verdict === "unreliable" ? " unreliable" : reach > response.spread / 1000 ? ` ± ${rounded(Number(reach.toPrecision(2)), reach)}` : "";
      element(row.value, "tspan", { fill: this.quiet, "font-size": 11, "font-weight": 400 }, `${isKnown ? `${words} ${response.unit}` : " no run is near"}`);
      row.cells.forEach((cell, column) => {
        const [left, right] = [this.left(column), this.left(column + 1) - GAP];
        const isDots = this.inputs[column].levels;
        const stretches = (isDrawn) => stretchesOf(curves[column].length, (at) => Number.isFinite(curves[column][at]) && isDrawn(at), isDots);
        const points = (stretch, shift) => stretch.map((at) => [this.across(column, at), up(curves[column][at] + shift)]);
        const line = (stretch) => `M${points(stretch, 0).join("L")}h0`;
        const band = (stretch) => {
          const [lows, highs] = [points(stretch, below), points(stretch, above)];
          return lows[1] ? `M${[...lows, ...highs.reverse()].join("L")}z` : `M${lows[0]}m-2,0h4V${highs[0][1]}h-4z`;
        };
        const known = stretches((at) => this.isSupported[column][at]);
        cell.guess.setAttribute("d", this.support ? stretches(() => true).map(line).join("") : "");
        cell.curve.setAttribute("d", known.map(line).join(""));
        cell.band.setAttribute("d", known.map(band).join(""));
        cell.beyond.setAttribute("d", response.limits.map(([sign, limit]) => `M${left},${up(limit)}H${right}V${sign[0] === "<" ? row.top : row.bottom}H${left}z`).join(""));
        cell.cursor.setAttribute("d", `M${this.across(column, this.positions[column])},${row.top}V${row.bottom}`);
      });
    }

    save() {
      const copy = this.svg.cloneNode(true);
      copy.setAttribute("viewBox", `0 -34 ${this.svg.viewBox.baseVal.width} ${this.svg.viewBox.baseVal.height + 34}`);
      copy.firstChild.setAttribute("y", -34);
      this.inputs.forEach((input, column) => {
        const style = { x: this.left(column) + this.width / 2, fill: this.ink, "font-size": 12, "text-anchor": "middle" };
        element(copy, "text", { ...style, y: -19 }, shortened(input.label, Math.floor(this.width / 7)));
        element(copy, "text", { ...style, y: -4, "font-weight": 650 }, valueText(input, this.positions[column]));
      });
      const href = URL.createObjectURL(new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" }));
      Object.assign(document.createElement("a"), { href, download: "profiler.svg" }).click();
    }
  }

  const keyOf = (host) => [host.dataset.source, host.dataset.dark, host.clientWidth].join();

  async function show() {
    const host = document.getElementById("profiler");
    if (!host) return;
    if (loaded.source !== host.dataset.source) {
      const fetched = fetch(host.dataset.source).then(async (answer) => JSON.parse(await answer.text(), app.unpacked));
      loaded = { source: host.dataset.source, fetched };
      fetched.then((data) => data.error && app.notify(data.error, true));
    }
    const own = loaded;
    const data = await own.fetched;
    if (own !== loaded || !host.isConnected || data.error) return;
    if (shown?.key !== keyOf(host)) shown = new Profiler(host, data);
    // The page is drawn anew after each move, and the next drag may have begun.
    if (shown.host !== host || !host.firstChild) {
      const focused = shown.sliders.find(({ slider }) => slider === shown.focused);
      host.replaceChildren(shown.sliders[0].slider.closest(".sliders"), shown.svg);
      shown.host = host;
      focused?.slider.focus({ preventScroll: true });
    }
    const positions = JSON.stringify(JSON.parse(host.dataset.positions));
    if (shown.drawnFor === positions || document.body.dataset.drawn !== location.pathname + location.search) return;
    shown.drawnFor = positions;
    if (positions !== shown.kept) {
      shown.positions = JSON.parse(positions);
      shown.draw(true);
    }
    shown.kept = null;
  }

  document.addEventListener("focusin", (event) => shown && (shown.focused = event.target));
  window.addEventListener("resize", show);
  const watched = { childList: true, subtree: true, attributeFilter: ["data-source", "data-positions", "data-dark", "data-drawn"] };
  new MutationObserver((changes) => changes.some((change) => !change.target.closest?.("#profiler > *")) && show()).observe(document.documentElement, watched);
})(window.sensiscope);
