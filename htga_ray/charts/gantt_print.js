// On paper: the time in view for all rows, on sheets that each say what they show.
const SHEET = { width: 1040, height: 590, ratio: 2, most: 40 }; // Each takes 10 MB of memory.

function sheetCaption(first, last) {
  const isWhole = view.from <= origin && view.to >= makespan;
  const time = isWhole ? `The whole plan, ${rangeText()}`
    : `Only ${rangeText()}, of a plan from ${period(origin, makespan)}`;
  const kind = byJob ? "Jobs" : resources.length ? "Machines and resources" : "Machines";
  const job = Number(byId("job").value);
  return [
    `${time}. ${kind} ${first + 1} to ${last} of ${rows.length}.`,
    job >= 0 && `Job ${jobs[job]} is highlighted.`,
    byId("critical").checked && "The critical path is outlined.",
    byId("key").textContent,
  ].filter(Boolean).join(" ");
}

function fillPaper() {
  if (scroller.clientWidth) view.top = scroller.scrollTop; // Its scroll event may still be on the way.
  const [onScreen, row] = [{ ...view }, rowHeight(SHEET.height)];
  const perSheet = Math.floor((SHEET.height - AXIS) / row);
  const most = SHEET.most * perSheet;
  const from = Math.max(0, Math.min(rowAt(AXIS) || 0, rows.length - most));
  const to = Math.min(rows.length, from + most);
  const paragraph = (textContent) => Object.assign(document.createElement("p"), { textContent });
  byId("paper").replaceChildren();
  for (let first = from; first < to; first += perSheet) {
    const last = Math.min(first + perSheet, to);
    Object.assign(view, { row, top: first * row, bar: undefined });
    resize(SHEET.width, AXIS + (last - first) * row, SHEET.ratio);
    draw();
    const [sheet, copy] = ["figure", "canvas"].map((tag) => document.createElement(tag));
    Object.assign(copy, { width: canvas.width, height: canvas.height }).getContext("2d").drawImage(canvas, 0, 0);
    const cut = to - from < rows.length ? ` Only rows ${from + 1} to ${to} are printed: scroll to print others.` : "";
    sheet.append(paragraph(sheetCaption(first, last) + cut), copy);
    byId("paper").append(sheet);
  }
  Object.assign(view, onScreen);
}

addEventListener("beforeprint", fillPaper);
addEventListener("afterprint", () => {
  byId("paper").replaceChildren();
  layOut();
});
