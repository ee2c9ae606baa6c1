// The design explorer. tests/site/test_explorer.py holds its numbers against the package's.
(() => {
  "use strict";

  const part = (name) => document.getElementById(`ex-${name}`);
  const INPUTS = JSON.parse(part("inputs").textContent);
  const PER_HOUR = 2;
  const PER_WEEK = 336;
  const MOST_WEIGHTS = 49;
  const AR_LAGS = 1000;
  const SHOWN_PERIODS = 96;

  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const range = (count) => Array.from({ length: count }, (_, k) => k);
  const lagged = (x, lag) => sum(x.slice(lag).map((value, k) => value * x[k]));
  const fixed = (value, digits) => String(+value.toFixed(digits)).replace("-", "−");
  const figures = (value) => (value >= 100 ? Math.round(value).toLocaleString("en") : value.toPrecision(3));
  const count = (value, unit) => `${value} ${unit}${value === "1" ? "" : "s"}`;

  // Reading the form

  class InputError extends Error {
    constructor(field, message) {
      super(message);
      this.field = field;
    }
  }

  // Number() alone would take "" for 0 and "0x10" for 16.
  function parseNumber(text) {
    const plain = text.trim().replace("−", "-");
    return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(plain) ? Number(plain) : NaN;
  }

  function readWeights() {
    const refuse = (message) => {
      throw new InputError("weights", message);
    };
    const pieces = part("weights").value.split(",");
    const weights = pieces.map(parseNumber);
    const bad = weights.findIndex(Number.isNaN);
    if (bad >= 0) {
      const fault = pieces[bad].trim() ? `is “${pieces[bad].trim()}”, which is not a number` : "is missing";
      refuse(`The weight for lag ${bad} ${fault}. Give numbers between commas, such as 0,0,1,1,1.`);
    }
    if (weights.length > MOST_WEIGHTS) {
      refuse(`The explorer takes up to ${MOST_WEIGHTS} weights. For more, use hwlp design.`);
    }
    const largest = Math.max(...weights.map(Math.abs));
    if (largest === 0) refuse("The weights are all zero. Give some lag a weight.");
    if (largest < 1e-6 || largest > 1e6) refuse("Rescale the weights so that the largest is nearer 1.");
    return weights;
  }

  function readCap() {
    if (!part("cap").value.trim()) return null;
    const hours = parseNumber(part("cap").value);
    if (hours > 0 && Number.isFinite(hours)) return hours;
    throw new InputError("cap", "The cap must be a positive number of hours, such as 2.5, or be left empty.");
  }

  const readSettings = () => ({
    target: part("target").value,
    weights: readWeights(),
    noise: part("noise").value,
    coefficient: +part("coefficient").value,
    share: +part("share").value,
    cap: readCap(),
    weeks: +part("weeks").value,
  });

  // The statistics

  const minPersistence = (share) => Math.max(-share / (1 - share), -(1 - share) / share);

  // As in `hwlp design`, a cap replaces the default upper bound.
  function feasibleInterval({ share, cap }) {
    const low = Math.max(INPUTS.bounds[0], minPersistence(share));
    const capped = Math.min(INPUTS.highest, 1 - 1 / ((1 - share) * (cap * PER_HOUR)));
    const high = cap === null ? INPUTS.bounds[1] : capped;
    if (low <= high) return [low, high];
    const least = Math.floor(100 / ((1 - share) * (1 - low) * PER_HOUR) + 1e-9) / 100 + 0.01;
    throw new InputError(
      "cap",
      `No design meets these limits: r must be at least ${fixed(low, 3)}, but the cap needs it to be at most ` +
        `${fixed(high, 3)}. At this share, raise the cap to ${fixed(least, 2)} hours or more.`,
    );
  }

  function autocorrelation({ noise, coefficient }) {
    if (noise === "ar") return range(AR_LAGS + 1).map((k) => coefficient ** k);
    return noise === "london" ? INPUTS.london.map((value) => value / INPUTS.london[0]) : [1];
  }

  // c′Q⁻¹ΩQ⁻¹c, with the tridiagonal Q⁻¹ and Ω(d) = Σ γ_u(k) γ_A(k + d).
  function risk(c, gamma, share, r) {
    const last = c.length - 1;
    const x = c.map((value, h) => {
      const diagonal = 1 + r * r * (1 - (h === 0) - (h === last));
      return (diagonal * value - r * ((c[h - 1] ?? 0) + (c[h + 1] ?? 0))) / (1 - r * r);
    });
    const powers = new Float64Array(gamma.length + last);
    for (let k = 0, power = 1; k < powers.length && Math.abs(power) > 1e-30; k++, power *= r) powers[k] = power;
    const terms = x.map((_, d) => {
      let omega = 0;
      for (let k = 1 - gamma.length; k < gamma.length; k++) omega += gamma[Math.abs(k)] * powers[Math.abs(k + d)];
      return (d ? 2 : 1) * omega * lagged(x, d);
    });
    return sum(terms) / (share * (1 - share));
  }

  // Proposition 6, for white noise.
  function closedForm(c) {
    const m = 2 * lagged(c, 0) - c[0] ** 2 - c.at(-1) ** 2;
    const d = lagged(c, 1);
    return d ? (2 * d) / (m + Math.sqrt(Math.max(m * m - 4 * d * d, 0))) : 0;
  }

  function solve(settings) {
    const { weights, share } = settings;
    const [low, high] = feasibleInterval(settings);
    const gamma = autocorrelation(settings);
    const at = (r) => ({ r, risk: risk(weights, gamma, share, r) });
    const steps = range(199).map((k) => (k - 99) / 100);
    const inner = steps.filter((r) => r > low + 1e-9 && Math.abs(r - high) > 1e-9);
    const curve = [low, high, ...inner].sort((a, b) => a - b).map(at);
    if (!curve.every((point) => point.risk > 0)) {
      throw new InputError("weights", "The stored noise gives these weights no valid variance. Use fewer lags.");
    }
    const feasible = curve.filter((point) => point.r <= high);
    const least = Math.min(...feasible.map((point) => point.risk));
    const tied = feasible.filter((point) => point.risk <= least * (1 + 1e-12));
    const best =
      settings.noise === "white"
        ? at(Math.min(Math.max(closedForm(weights), low), high))
        : tied.sort((a, b) => Math.abs(a.r) - Math.abs(b.r))[0];
    const coin = at(0).risk;
    const mde = INPUTS.multiplier * Math.sqrt(best.risk / (settings.weeks * PER_WEEK));
    return { ...best, low, high, curve, coin, mde, gain: coin / best.risk };
  }

  // Words

  function limitInWords({ cap }, { r, low, high }) {
    if (Math.abs(r - high) < 1e-3) {
      if (cap === null) return "It is on the upper limit, the paper's default; a cap of your own replaces that.";
      return `It is on the upper limit, ${high === INPUTS.highest ? "the highest offered" : "set by your cap"}.`;
    }
    if (Math.abs(r - low) >= 1e-3) return "It is inside your limits.";
    return `It is on the lower limit, ${low === INPUTS.bounds[0] ? "the paper's default" : "set by the share"}.`;
  }

  function answer(settings, found) {
    const { share, noise, weeks } = settings;
    const spell = (leaving) => count(fixed(1 / (leaving * (1 - found.r) * PER_HOUR), 1), "hour");
    const pace =
      share === 0.5
        ? `Switch every ${spell(0.5)} on average.`
        : `Treat for ${spell(1 - share)} at a time and rest for ${spell(share)}, on average.`;
    let gain = `Coin flips would need ${found.gain.toFixed(2)} times as long for the same precision.`;
    if (found.r === 0) gain = "That is a coin flip in every period.";
    if (found.high < 0) gain += " They would break your cap.";
    const kwh = noise === "london" ? `, or ${figures(found.mde * Math.sqrt(INPUTS.london[0]))} kWh per household` : "";
    const lead = Object.assign(document.createElement("strong"), { textContent: pace });
    return [
      lead,
      ` The best persistence is r = ${fixed(found.r, 3)}. ${limitInWords(settings, found)} ${gain} ` +
        `In ${count(String(weeks), "week")} you can detect ${figures(found.mde)} standard deviations of the noise${kwh}.`,
    ];
  }

  function command({ target, weights, noise, coefficient, share, cap, weeks }) {
    const periods = weeks * PER_WEEK;
    if (noise === "white") {
      const what = target === "custom" ? `--weights ${weights}` : `--target ${target}`;
      const limit = cap === null ? "" : ` --max-run-hours ${cap}`;
      return ["The same answer from the command line:", `hwlp design ${what} --share ${share} --periods ${periods}${limit}`];
    }
    const limit = cap === null ? "" : `, bounds=(${INPUTS.bounds[0]}, ${INPUTS.highest}), active_spell=${cap * PER_HOUR}`;
    const code = [
      "import hwlp",
      `target = ${target === "custom" ? `[${weights.join(", ")}]` : `"${target}"`}`,
      `noise = ${noise === "ar" ? `hwlp.Noise.autoregressive([${coefficient}])` : "hwlp.london.statistics().noise()"}`,
      `bounds = hwlp.feasible_interval(${share}${limit})`,
      `best = hwlp.select(target, noise=noise, bounds=bounds, share=${share})`,
      `mde = hwlp.minimum_detectable_effect(best.loss / noise.variance, ${periods})`,
      "print(best.persistence, best.gain, mde)",
    ];
    return ["The command line takes correlated noise only from a history file. The same answer in Python:", code.join("\n")];
  }

  // Pictures, drawn at the width they are shown so that their text keeps its size

  function canvas(name, height, description) {
    const svg = part(name);
    const width = part("form").clientWidth;
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    svg.setAttribute("aria-label", description);
    svg.replaceChildren();
    const add = (tag, attributes, text = "") => {
      const shape = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
      for (const [key, value] of Object.entries(attributes)) shape.setAttribute(key, value);
      shape.textContent = text;
    };
    return { width, add };
  }

  function logTicks(lowest, highest) {
    const decades = Math.log10(highest / lowest);
    const leads = decades > 3 ? [1] : decades > 1 ? [1, 2, 5] : [1, 1.5, 2, 3, 5, 7];
    const ticks = range(17).flatMap((k) => leads.map((lead) => +(lead * 10 ** (k - 8)).toPrecision(2)));
    return ticks.filter((tick) => tick >= lowest && tick <= highest);
  }

  function drawCurve({ r, gain, coin, curve, low, high }) {
    const { width, add } = canvas(
      "curve",
      250,
      `Variance against persistence. Between the limits ${fixed(low, 2)} and ${fixed(high, 2)} it is lowest ` +
        `at ${fixed(r, 3)}, where it is ${figures(1 / gain)} times that of coin flips.`,
    );
    const [left, right, top, bottom] = [56, width - 8, 8, 206];
    // Near r = 1 the variance can soar, which would flatten the part that matters.
    const highest = 1.5 * Math.max(1, ...curve.filter((point) => point.r <= high).map((point) => point.risk / coin));
    const shown = curve.filter((point) => point.risk / coin <= highest);
    const least = Math.min(1, ...shown.map((point) => point.risk / coin));
    const lowest = least * (least / highest) ** 0.14;
    const x = (value) => left + ((value + 0.75) / 1.75) * (right - left);
    const y = (value) => bottom - (Math.log(value / lowest) / Math.log(highest / lowest)) * (bottom - top);
    for (const [from, to] of [[left, x(low)], [x(high), right]]) {
      add("rect", { class: "ruled-out", x: from, y: top, width: to - from, height: bottom - top });
    }
    for (const tick of logTicks(lowest, highest)) {
      add("path", { class: tick === 1 ? "coin" : "grid", d: `M${left},${y(tick)}H${right}` });
      add("text", { class: "end", x: left - 5, y: y(tick) + 4 }, tick);
    }
    for (const tick of [-0.5, 0, 0.5, 1]) {
      add("path", { class: "grid", d: `M${x(tick)},${top}V${bottom + 4}` });
      add("text", { x: x(tick), y: bottom + 18 }, fixed(tick, 1));
    }
    add("text", { x: (left + right) / 2, y: 244 }, "persistence r (higher means longer spells)");
    add("text", { transform: `translate(12,${(top + bottom) / 2}) rotate(-90)` }, "relative variance (log scale)");
    add("polyline", { class: "risk", points: shown.map((point) => `${x(point.r)},${y(point.risk / coin)}`).join(" ") });
    add("circle", { class: "flip", cx: x(0), cy: y(1), r: 4 });
    add("text", { class: "halo", x: x(0), y: y(1) - 10 }, "coin flips");
    add("circle", { class: "best", cx: x(r), cy: y(1 / gain), r: 6 });
    add("text", { class: "halo", x: Math.min(x(r), right - 16), y: y(1 / gain) + 19 }, "best");
  }

  // Every design uses the same draws, so that a schedule changes only as far as its settings do.
  const draw = () => range(SHOWN_PERIODS).map(Math.random);
  let uniforms = draw();

  function path(share, r) {
    let state = share;
    return uniforms.map((u) => (state = +(u < share * (1 - r) + r * state)));
  }

  function drawSchedule({ share }, { r }) {
    const rows = Object.entries({ best: path(share, r), "coin flips": path(share, 0) });
    const switches = rows.map(([, states]) => states.filter((state, t) => t && state !== states[t - 1]).length);
    const { width, add } = canvas(
      "schedule",
      100,
      `Two days of sample schedules. The best design switches ${switches[0]} times, and coin flips ${switches[1]} times.`,
    );
    const left = 68;
    const step = (width - left - 8) / SHOWN_PERIODS;
    rows.forEach(([name, states], row) => {
      const top = 2 + 30 * row;
      const bars = states.map((state, t) => (state ? `M${left + t * step},${top}h${step}v22h${-step}z` : ""));
      add("text", { class: "end", x: left - 6, y: top + 16 }, name);
      add("path", { class: row ? "flips" : "treated", d: bars.join("") });
      add("rect", { class: "grid", x: left, y: top, width: SHOWN_PERIODS * step, height: 22 });
    });
    for (const hour of [0, 12, 24, 36, 48]) add("text", { x: left + hour * PER_HOUR * step, y: 72 }, hour);
    add("text", { x: (left + width - 8) / 2, y: 92 }, "hours from the start");
  }

  // The page

  function labelSliders() {
    part("coefficient").disabled = part("noise").value !== "ar";
    const texts = {
      coefficient: fixed(+part("coefficient").value, 2),
      share: `${Math.round(100 * part("share").value)}%`,
      weeks: count(part("weeks").value, "week"),
    };
    for (const [name, text] of Object.entries(texts)) {
      part(name).setAttribute("aria-valuetext", text);
      part(`${name}-value`).textContent = text;
    }
  }

  // A screen reader repeats whatever is rewritten, changed or not.
  function announce(name, ...content) {
    if (part(name).textContent !== content.map((piece) => piece.textContent ?? piece).join("")) {
      part(name).replaceChildren(...content);
    }
    part(name).hidden = !part(name).textContent;
  }

  function show(settings, found) {
    announce("answer", ...answer(settings, found));
    const { r, gain, risk, mde } = found;
    const texts = { r: fixed(r, 3), gain: `× ${gain.toFixed(2)}`, risk: figures(risk), mde: figures(mde) };
    for (const [name, text] of Object.entries(texts)) {
      part(name).textContent = text;
      part(name).dataset.value = found[name];
    }
    drawCurve(found);
    drawSchedule(settings, found);
    part("london").hidden = settings.noise !== "london";
    [part("how").textContent, part("command").textContent] = command(settings);
  }

  function update() {
    labelSliders();
    let fault = null;
    try {
      const settings = readSettings();
      show(settings, solve(settings));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      fault = error;
      announce("answer", "");
    }
    announce("error", fault?.message ?? "");
    part("results").hidden = fault !== null;
    for (const name of ["weights", "cap"]) part(name).setAttribute("aria-invalid", name === fault?.field);
  }

  function fillWeights() {
    part("weights").value = INPUTS.targets[part("target").value] ?? part("weights").value;
  }

  function reset() {
    part("form").reset();
    fillWeights();
    update();
  }

  part("target").addEventListener("input", fillWeights);
  part("weights").addEventListener("input", () => (part("target").value = "custom"));
  part("form").addEventListener("input", update);
  part("form").addEventListener("submit", (event) => event.preventDefault());
  part("reset").addEventListener("click", reset);
  part("draw").addEventListener("click", () => {
    uniforms = draw();
    update();
  });
  document.getElementById("hwlp-explorer").hidden = false;
  reset();
  new ResizeObserver(() => requestAnimationFrame(update)).observe(part("form"));
})();
