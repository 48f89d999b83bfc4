// Works out the formulas of figures/formula.py in the page. The two files define the same operations.
"use strict";

const each = (compute) => (...operands) => {
  const list = operands.find(Array.isArray);
  if (!list) return compute(...operands);
  return list.map((_, i) => compute(...operands.map((x) => (Array.isArray(x) ? x[i] : x))));
};
const flat = (x) => (Array.isArray(x) ? x : [x]);
const extreme = (choose) => (x) =>
  flat(x).filter(Number.isFinite).reduce((a, b) => (Number.isNaN(a) ? b : choose(a, b)), NaN);

const DIGITS = Object.fromEntries(
  [2, 3, 4, 6].map((n) => [n, new Intl.NumberFormat("en-US", { maximumSignificantDigits: n, roundingMode: "halfEven" })]),
);

function amount(number, digits = 4) {
  if (!Number.isFinite(number)) return Number.isNaN(number) ? "–" : number > 0 ? "∞" : "-∞";
  const plain = number === 0 || (Math.abs(number) >= 1e-4 && Math.abs(number) < 1e12);
  return plain ? DIGITS[digits].format(number + 0) : number.toExponential(2).replace("+", "");
}

function percent(share) {
  const plain = share === 0 || (Math.abs(share) >= 1e-6 && Math.abs(share) < 1e6);
  return plain ? amount(100 * share, 3) + "%" : amount(share);
}

const OPERATIONS = {
  number: Number, // what JSON cannot hold: NaN and the infinities
  add: each((a, b) => a + b),
  subtract: each((a, b) => a - b),
  multiply: each((a, b) => a * b),
  divide: each((a, b) => a / b),
  greater: each((a, b) => a > b),
  equal: each((a, b) => a === b),
  power: each(Math.pow),
  log10: each(Math.log10),
  larger: each(Math.max),
  smaller: each(Math.min),
  finite: each(Number.isFinite),
  where: each((condition, yes, no) => (condition ? yes : no)),
  least: extreme(Math.min),
  most: extreme(Math.max),
  total: (x) => flat(x).reduce((a, b) => a + b, 0),
  running_total: (x, sum = 0) => x.map((a) => (sum += a)),
  order: (x) => x.map((_, i) => i).sort((i, j) => Number.isNaN(x[i]) - Number.isNaN(x[j]) || x[i] - x[j] || 0),
  pick: (items, index) => each((i) => items[Math.trunc(i)])(index),
  join: (...parts) => parts.flat(),
  rows: (x, width) => Array.from({ length: x.length / width }, (_, i) => x.slice(i * width, (i + 1) * width)),
  text: each((...parts) => parts.join("")),
  amount: each(amount),
  percent: each(percent),
  distinct: (texts) => [...new Set(flat(texts))].filter(Boolean).join(" "),
};

// `arrays` maps a name to {dimensions, shape, at(flat index)}, and `choice` a dimension to a position.
function evaluator(formulas, arrays, choice) {
  function values(name, dimensions, ...positions) {
    const array = arrays.get(name);
    const stride = (d) => array.shape.slice(array.dimensions.indexOf(d) + 1).reduce((a, b) => a * b, 1);
    const held = array.dimensions.filter((d) => !dimensions.includes(d));
    let places = held.reduce((sum, d) => sum + choice.get(d) * stride(d), 0);
    dimensions.forEach((d, k) => {
      if (!array.dimensions.includes(d)) return;
      const steps = OPERATIONS.multiply(positions[k], stride(d));
      places = Array.isArray(places) ? places.flatMap((p) => OPERATIONS.add(p, steps)) : OPERATIONS.add(places, steps);
    });
    return each(array.at)(places);
  }

  const operations = { ...OPERATIONS, values, chosen: (d) => choice.get(d) };
  const known = new Map();

  return function evaluate(item) {
    if (Array.isArray(item)) return item.map(evaluate);
    if (item === null || typeof item !== "object") return item;
    if (!("$" in item)) return Object.fromEntries(Object.entries(item).map(([key, part]) => [key, evaluate(part)]));
    if (!known.has(item.$)) {
      const [operation, ...operands] = formulas[item.$];
      known.set(item.$, operations[operation](...operands.map(evaluate)));
    }
    return known.get(item.$);
  };
}
