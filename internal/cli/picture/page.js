"use strict";
const byId = (id) => document.getElementById(id);
const buttons = [...document.querySelectorAll("#key button")];
const overview = byId("overview");
const nodes = [...document.querySelectorAll(".node")].map((row) => {
  const spans = [...row.querySelectorAll("span")];
  const domain = row.parentElement.dataset.domain;
  return { row, name: row.firstChild.title, domain, spans, shards: spans.filter((span) => span.dataset.task) };
});
let chosenTask = null;
let shown = nodes;
let tile = 1;
let columns = 1;

function filter() {
  const wanted = byId("search").value.trim().toLowerCase();
  const onlyBusy = byId("busy").checked;
  const dimmed = (span) => chosenTask !== null && span.dataset.task !== chosenTask;
  shown = nodes.filter(({ row, name, domain, shards }) => {
    shards.forEach((span) => span.classList.toggle("dim", dimmed(span)));
    const needsShard = onlyBusy || chosenTask !== null;
    const matches = [name, domain].some((text) => text.toLowerCase().includes(wanted));
    row.hidden = !matches || (needsShard && shards.every(dimmed));
    return !row.hidden;
  });
  const inUse = new Set(shown.map(({ row }) => row.parentElement));
  for (const section of byId("nodes").children) section.hidden = !inUse.has(section);
  buttons.forEach((button) => button.setAttribute("aria-pressed", button.dataset.task === chosenTask));
  byId("count").textContent = `${shown.length} of ${nodes.length} nodes`;
  drawOverview();
}

function drawOverview() {
  if (!overview) return;
  const width = overview.clientWidth;
  const targetHeight = 320;
  tile = Math.max(6, Math.min(24, Math.floor(Math.sqrt((width * targetHeight) / Math.max(1, shown.length)))));
  columns = Math.max(1, Math.floor(width / tile));
  overview.width = width * devicePixelRatio;
  overview.height = Math.max(1, Math.ceil(shown.length / columns)) * tile * devicePixelRatio;
  const pen = overview.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const colors = {};
  for (const swatch of document.querySelectorAll("#key i")) {
    colors[swatch.className] ??= getComputedStyle(swatch).backgroundColor;
  }
  shown.forEach(({ spans }, i) => {
    const sizes = spans.map((span) => Number(span.style.flexGrow));
    const total = sizes.reduce((sum, size) => sum + size, 0);
    let bottom = (Math.floor(i / columns) + 1) * tile - 1;
    spans.forEach((span, j) => {
      const height = (sizes[j] / total) * (tile - 1);
      bottom -= height;
      pen.globalAlpha = span.classList.contains("dim") ? 0.2 : 1;
      pen.fillStyle = colors[span.classList[0]];
      pen.fillRect((i % columns) * tile, bottom, tile - 1, height);
    });
  });
}

function nodeAt(event) {
  const column = Math.floor(event.offsetX / tile);
  return column < columns ? shown[Math.floor(event.offsetY / tile) * columns + column] : undefined;
}

overview?.addEventListener("mousemove", (event) => {
  const node = nodeAt(event);
  overview.title = node ? `${node.name}: ${node.row.lastChild.textContent}` : "";
});
overview?.addEventListener("click", (event) => {
  const row = nodeAt(event)?.row;
  document.querySelector(".found")?.classList.remove("found");
  row?.classList.add("found");
  row?.scrollIntoView({ block: "center" });
});
for (const button of buttons) {
  button.addEventListener("click", () => {
    chosenTask = chosenTask === button.dataset.task ? null : button.dataset.task;
    filter();
  });
}
byId("controls").addEventListener("input", filter);
addEventListener("resize", drawOverview);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawOverview);

const longestName = nodes.reduce((longest, { row }) => Math.max(longest, row.firstChild.textContent.length), 0);
byId("nodes").style.setProperty("--names", `${Math.min(longestName + 1, 36)}ch`);
const longestNumbers = nodes.reduce((longest, { row }) => Math.max(longest, row.lastChild.textContent.length), 0);
byId("nodes").style.setProperty("--numbers", `${Math.min(Math.max(16, 0.8 * longestNumbers), 26)}ch`);
filter();
