// A surrogate as the engine's portable.py describes it, evaluated along each input through one point of a grid.
window.sensiscope = window.sensiscope || {};

(function (app) {
  // A row per value of the input and a column per term, made once.
  function tableOf(factor, terms) {
    const count = factor.kind === "table" ? factor.values.length / factor.width : factor.at.length;
    const entry = {
      table: (row, term) => factor.values[row * factor.width + factor.columns[term]],
      sides: (row, term) => factor.low[term] < factor.at[row] && factor.at[row] <= factor.high[term],
      kernel(row, term) {
        const gap = factor.at[row] - factor.centres[term];
        const r = (factor.categorical ? 2 * (gap !== 0) : Math.abs(gap)) / factor.length;
        return 1 - factor.weight + factor.weight * Math.exp(-r) * (1 + r + (factor.smooth ? (r * r) / 3 : 0));
      },
    }[factor.kind];
    const Row = factor.kind === "sides" ? Uint8Array : Float64Array;
    return Array.from({ length: count }, (_, row) => new Row(terms).map((_, term) => entry(row, term)));
  }

  function addProduct(part, positions, curves) {
    part.tables ??= part.factors.map((factor) => tableOf(factor, part.coefficients.length));
    curves.forEach((curve, input) => {
      const weights = part.coefficients.slice();
      let own = null;
      part.factors.forEach((factor, k) => {
        const row = part.tables[k][positions[factor.input]];
        if (factor.input === input) own = part.tables[k];
        else for (let term = 0; term < weights.length; term++) weights[term] *= row[term];
      });
      const whole = weights.reduce((sum, weight) => sum + weight, 0);
      for (let at = 0; at < curve.length; at++) {
        let sum = own ? 0 : whole;
        if (own) for (let term = 0, row = own[at]; term < weights.length; term++) sum += weights[term] * row[term];
        curve[at] += sum;
      }
    });
  }

  function ofMember({ weights, ceiling }, z) {
    const gates = ((weights.length - 2) / z.length - 1) / 2;
    const plane = (k) => z.reduce((sum, value, j) => sum + value * weights[k * z.length + j], 0);
    let inner = plane(0);
    for (let gate = 1; gate <= gates; gate++) inner += (plane(gate) * (Math.tanh(plane(gates + gate)) + 1)) / 2;
    const [curvature, offset] = [weights.at(-2), weights.at(-1)];
    const exponent = Math.min(curvature * inner, ceiling);
    return offset + (Math.expm1(exponent) + Math.exp(exponent) * (curvature * inner - exponent)) / curvature;
  }

  function addNetwork(part, positions, curves) {
    curves.forEach((curve, input) => {
      const z = [...part.inputs.map((own) => own.at[positions[own.input] ?? 0]), 1];
      const moved = part.inputs.findIndex((own) => own.input === input);
      let value;
      for (let at = 0; at < curve.length; at++) {
        if (moved >= 0) z[moved] = part.inputs[moved].at[at];
        if (moved >= 0 || !at) value = part.members.reduce((sum, member) => sum + member.share * ofMember(member, z), 0);
        curve[at] += value;
      }
    });
  }

  // For each input, the response at all its values with the others at their positions.
  app.curvesThrough = function (surrogate, counts, positions) {
    const curves = counts.map((count) => new Float64Array(count));
    surrogate.products.forEach((part) => addProduct(part, positions, curves));
    surrogate.networks.forEach((part) => addNetwork(part, positions, curves));
    const isUnknown = (input, at) => surrogate.gaps.some(([own, gap]) => gap === (own === input ? at : positions[own]));
    return curves.map((curve, input) => curve.map((value, at) => (isUnknown(input, at) ? NaN : surrogate.mean + surrogate.spread * value)));
  };

  app.unpacked = (_, value) =>
    value?.doubles === undefined ? value : new Float64Array(Uint8Array.from(atob(value.doubles), (letter) => letter.charCodeAt(0)).buffer);
})(window.sensiscope);
