// Unpacks the page's data, and redraws its texts and figures whenever the reader chooses another slice.
"use strict";

const ROWS_PER_PAGE = 20;
// Naming the buttons keeps out Plotly's own, one of which uploads the figure.
const PLOTLY = { displaylogo: false, modeBarButtons: [["toImage"]], toImageButtonOptions: { scale: 2 } };

async function inflate(block) {
  const letters = atob(block.textContent);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

// See packing.py: one byte for each status, or the leading bytes of each double, rank by rank.
function unpack({ dimensions, shape }, bytes) {
  const size = shape.reduce((a, b) => a * b, 1);
  const double = new DataView(new ArrayBuffer(8));
  const number = (i) => {
    for (let rank = 0; rank * size < bytes.length; rank++) double.setUint8(rank, bytes[rank * size + i]);
    return double.getFloat64(0);
  };
  return { dimensions, shape, size, at: bytes.length === size ? (i) => bytes[i] : number };
}

async function load() {
  const blocks = document.querySelectorAll('script[type="application/octet-stream"]');
  const [head, ...bodies] = await Promise.all([...blocks].map(inflate));
  const { content, formulas, arrays: described } = JSON.parse(new TextDecoder().decode(head));
  const arrays = new Map(described.map((array, i) => [array.name, unpack(array, bodies[i])]));
  return { ...content, arrays, at: (choice) => evaluator(formulas, arrays, choice) };
}

function showSlices(report) {
  const choice = new Map(report.axes.map(([name, , opening]) => [name, opening]));
  const orders = new Map(report.axes.map(([name, order]) => [name, order]));
  const controls = document.querySelectorAll("#controls [name]");
  const charts = Object.entries(report.charts).map(([name, drawing]) => ({
    element: document.getElementById(`chart-${name}`),
    drawing,
  }));
  let waiting = [];
  let evaluate;

  function draw(chart) {
    const width = chart.element.clientWidth;
    if (chart.slice === evaluate && chart.width === width) return;
    Object.assign(chart, { slice: evaluate, width });
    const [data, layout] = evaluate(chart.drawing);
    chart.element.style.opacity = 1;
    return Plotly.react(chart.element, data, { ...layout, width }, PLOTLY);
  }

  // One figure at a time, the nearest first, so that the controls stay quick. A figure that is out of date is dimmed.
  async function drawAll() {
    const distance = (chart) => Math.abs(chart.element.getBoundingClientRect().top - innerHeight / 3);
    const mine = (waiting = [...charts].sort((a, b) => distance(a) - distance(b)));
    document.body.setAttribute("aria-busy", "true");
    for (const chart of mine) if (chart.slice !== evaluate) chart.element.style.opacity = 0.4;
    while (mine === waiting && mine.length) {
      await draw(mine.shift());
      await new Promise((resume) => setTimeout(resume));
    }
    if (mine === waiting) document.body.setAttribute("aria-busy", "false");
  }

  function choose(changes) {
    for (const [name, position] of changes) choice.set(name, position);
    for (const control of controls) control.value = orders.get(control.name).indexOf(choice.get(control.name));
    evaluate = report.at(new Map(choice));
    for (const element of document.querySelectorAll("[data-text]")) {
      element.textContent = evaluate(report.texts[element.dataset.text]);
    }
    drawAll();
  }

  for (const control of controls) {
    control.disabled = false;
    control.addEventListener("input", () => choose([[control.name, orders.get(control.name)[control.value]]]));
  }
  const main = document.querySelector("main");
  let width = main.clientWidth;
  new ResizeObserver(() => {
    if (width === main.clientWidth) return;
    width = main.clientWidth;
    setTimeout(drawAll);
  }).observe(main);
  addEventListener("beforeprint", () => {
    document.body.classList.add("printing");
    charts.forEach(draw);
  });
  addEventListener("afterprint", () => {
    document.body.classList.remove("printing");
    drawAll();
  });
  choose([]);
  return choose;
}

function positionsOf(array, index) {
  const positions = new Map();
  for (let d = array.shape.length - 1; d >= 0; d--) {
    positions.set(array.dimensions[d], index % array.shape[d]);
    index = Math.floor(index / array.shape[d]);
  }
  return positions;
}

function members(array, { flag, method }) {
  const d = array.dimensions.indexOf("method");
  const stride = array.shape.slice(d + 1).reduce((a, b) => a * b, 1);
  const found = [];
  for (let i = 0; i < array.size; i++) {
    if (array.at(i) === flag && (d < 0 || Math.floor(i / stride) % array.shape[d] === method)) found.push(i);
  }
  return found;
}

function listGroup(report, group, element, choose) {
  const array = report.arrays.get(group.array);
  const pager = element.querySelector("input");
  let found;

  function row(index) {
    const positions = positionsOf(array, index);
    const line = document.createElement("tr");
    for (const words of report.at(positions)(group.row)) line.insertCell().textContent = words;
    const button = line.insertCell().appendChild(document.createElement("button"));
    button.textContent = "Choose";
    button.addEventListener("click", () => {
      choose(positions);
      document.getElementById("summary").scrollIntoView();
    });
    return line;
  }

  function list() {
    found ??= members(array, group);
    const page = Math.min(Math.max(Math.floor(pager.value), 1), pager.max);
    element.querySelector("tbody").replaceChildren(...found.slice((page - 1) * ROWS_PER_PAGE, page * ROWS_PER_PAGE).map(row));
  }

  element.addEventListener("toggle", list);
  pager.addEventListener("input", list);
}

load().then((report) => {
  document.getElementById("no-script").hidden = true;
  if (matchMedia("(max-width: 52rem)").matches) document.getElementById("controls")?.removeAttribute("open");
  const choose = showSlices(report);
  document.querySelectorAll(".group").forEach((element, i) => listGroup(report, report.groups[i], element, choose));
});
