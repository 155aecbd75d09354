// How the mouse, a finger, the keys and the controls change what is shown.
const followedJob = () => Number(byId("job").value);
const say = (element, text) => element.textContent === text || (element.textContent = text); // or it is read out again

function showTip(bar, x, above, below) {
  tip.hidden = bar === undefined;
  if (tip.hidden) return;
  say(tip, detailsOf(bar));
  const place = (after, before, size, room) => {
    const wanted = after + size + 12 > room && before > room - after ? before - size - 12 : after + 12;
    return `${Math.max(0, Math.min(wanted, room - size))}px`;
  };
  const { clientWidth, clientHeight } = document.documentElement;
  tip.style.top = place(below, above, tip.offsetHeight, clientHeight);
  tip.style.left = place(x, x, tip.offsetWidth, clientWidth);
}

function showPickedTip() {
  const [left, right, top, height] = boxOf(view.bar);
  const isInView = left <= right && right >= view.left - 1 && top + height > AXIS && top < view.height;
  const y = top + canvas.getBoundingClientRect().top;
  showTip(isInView ? view.bar : undefined, (Math.max(left, view.left) + right) / 2, y, y + height);
}

// The browser would bring back the controls but not the chart, so the page keeps both in its history.
const KEPT = ["by", "job", "day"];
const planKey = `${origin} ${makespan} ${jobs.length} ${start.length}`; // The file may be written again.
let remembering;
function remember() {
  const [{ from, to, top }, values] = [view, KEPT.map((id) => byId(id).value)];
  try {
    history.replaceState({ planKey, values, marked: byId("critical").checked, view: { from, to, top } }, "");
  } catch {
    // Some frames have no history. The controls and the chart then both start afresh.
  }
}

function recall(state) {
  if (state?.planKey !== planKey) return;
  KEPT.forEach((id, index) => { byId(id).value = state.values[index]; });
  byId("critical").checked = state.marked;
  Object.assign(view, state.view);
}

function refresh() {
  if (!view.width || !scroller.clientWidth) return;
  view.top = scroller.scrollTop;
  draw();
  say(byId("range"), rangeText());
  say(byId("status"), followedJob() < 0 ? "" : jobText(followedJob()));
  if (view.bar !== undefined) showPickedTip();
  clearTimeout(remembering);
  remembering = setTimeout(remember, 150);
}

function layOut() {
  if (scroller.clientWidth < 160) return; // on paper, or in a frame that is not on show yet
  const height = scroller.clientHeight;
  view.row = rowHeight(height);
  // The canvas stays the size of the window, however many machines scroll past it.
  byId("rows").style.height = `${Math.max(height, AXIS + rows.length * view.row + 4)}px`;
  resize(scroller.clientWidth, height, window.devicePixelRatio || 1);
  Object.assign(canvas.style, { width: `${view.width}px`, height: `${height}px` });
  scroller.scrollTop = view.top;
  refresh();
}

function show(from, span, day = "") {
  view.from = Math.max(origin, Math.min(from, makespan - span));
  view.to = Math.min(view.from + span, makespan);
  if (byId("day").value !== day) byId("day").value = day;
  tip.hidden = true;
  refresh();
}

function zoom(factor, about = (view.from + view.to) / 2) {
  const before = view.to - view.from;
  const span = Math.min(makespan - origin, Math.max(times.leastSpan, before / factor));
  show(about - ((about - view.from) * span) / before, span);
}

const pan = (ticks) => show(view.from + ticks, view.to - view.from);

function showDay(day) {
  if (!day || day < byId("day").min || day > byId("day").max) return; // It may be half typed.
  const [from, to] = times.spanOf(day);
  show(from, Math.min(to, makespan) - Math.max(from, origin), day);
}

function stepDay(step) {
  const day = byId("day").value;
  showDay(times.dayAt(day ? times.spanOf(day)[Number(step > 0)] + Math.min(step, 0) / 2 : view.from));
}

function scrollToRow(row) {
  if (yOf(row) < AXIS || yOf(row + 1) > view.height) scroller.scrollTop = (row + 0.5) * view.row - (view.height - AXIS) / 2;
}

// The time in view stays, unless it cuts the job off or leaves it too small to see.
function revealJob() {
  if (followedJob() < 0) return refresh();
  const [from, to] = spanOfJob(followedJob());
  scrollToRow(rowOf[operationsOf(followedJob()).find((each) => start[each] === from)]);
  if (from >= view.from && to <= view.to && 8 * (to - from) >= view.to - view.from) return refresh();
  const span = Math.min(makespan - origin, Math.max(times.leastSpan, 1.2 * (to - from)));
  show((from + to - span) / 2, span);
}

function pick(bar) {
  view.bar = bar;
  tip.hidden = true;
  if (bar === undefined) return refresh();
  scrollToRow(rowOf[bar]);
  const span = view.to - view.from;
  if (endOf[bar] <= view.from || startOf(bar) >= view.to) show(startOf(bar) - span / 4, span);
  else refresh();
}

// Each call follows the bar's next job, and after the last, none.
function follow(bar) {
  const own = bar === undefined ? [] : [...new Set(jobsOf(bar))];
  byId("job").value = own[own.indexOf(followedJob()) + 1] ?? -1;
  refresh();
}

// The nearest bar within a few pixels, so that the shortest can be pointed at too.
function barAt({ offsetX, offsetY, pointerType }) {
  if (offsetX < view.left - 3 || offsetY < AXIS) return undefined;
  const time = timeAt(offsetX);
  let [nearest, least] = [undefined, (pointerType === "touch" ? 16 : 3) / perTick()];
  for (const bar of rows[rowAt(offsetY)] ?? []) {
    const instant = startOf(bar) === endOf[bar] ? 2 / perTick() : 0;
    const distance = Math.max(startOf(bar) - time, time - endOf[bar], 0) - instant;
    const [top, height] = laneOf(bar);
    const isInLane = Math.abs(offsetY - top - height / 2) <= height / 2 + 0.13 * view.row + 1;
    if (isInLane && distance < least) [nearest, least] = [bar, distance];
  }
  return nearest;
}

// The bar to which an arrow leads: along its row, or the nearest in time in the next row that has any.
function barBeside(bar, across, down) {
  const inOrder = (row) => [...rows[row]].sort((one, other) => startOf(one) - startOf(other) || one - other);
  if (bar !== undefined && across) {
    const own = inOrder(rowOf[bar]);
    return own[Math.max(0, Math.min(own.indexOf(bar) + across, own.length - 1))];
  }
  const time = Math.max(view.from, bar === undefined ? -Infinity : startOf(bar));
  const distance = (each) => Math.max(startOf(each) - time, time - endOf[each] + 0.5, 0);
  const step = bar === undefined ? 1 : down;
  for (let row = bar === undefined ? Math.max(0, rowAt(AXIS)) : rowOf[bar] + step; rows[row]; row += step) {
    if (rows[row].length) return inOrder(row).reduce((best, each) => (distance(each) < distance(best) ? each : best));
  }
  return bar;
}

const barOf = (operation) => membersOf(operation)[0];
const firstBarOf = (job) => barOf(operationsOf(job).reduce((one, other) => (start[other] < start[one] ? other : one)));

function hover(event) {
  if (view.bar !== undefined) pick(undefined);
  showTip(barAt(event), event.clientX, event.clientY, event.clientY);
}

let drag = null;
canvas.onpointerdown = (event) => {
  canvas.setPointerCapture(event.pointerId);
  drag = { x: event.clientX, y: event.clientY, from: view.from, top: scroller.scrollTop };
};
canvas.onpointermove = (event) => {
  if (!drag) return event.pointerType === "touch" || hover(event);
  const [across, down] = [event.clientX - drag.x, event.clientY - drag.y];
  drag.moved ||= Math.hypot(across, down) > (event.pointerType === "mouse" ? 3 : 10);
  if (!drag.moved) return;
  scroller.scrollTop = drag.top - down;
  show(drag.from - across / perTick(), view.to - view.from);
};
canvas.onpointerup = (event) => {
  if (drag && !drag.moved) {
    follow(barAt(event));
    if (event.pointerType === "mouse") hover(event);
    else pick(barAt(event)); // A finger cannot hover, so the details stay until the next tap.
  }
  drag = null;
};
canvas.onpointercancel = () => { drag = null; };
canvas.onpointerleave = () => { tip.hidden ||= view.bar === undefined; };
canvas.addEventListener("wheel", (event) => {
  if (event.offsetX < view.left) return; // over the names, the wheel scrolls
  event.preventDefault();
  if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan(event.deltaX / perTick());
  else zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)), timeAt(event.offsetX));
}, { passive: false });
canvas.onkeydown = (event) => {
  const { bar } = view;
  const go = (across, down) => () => {
    if (event.shiftKey && across) pan((Math.sign(across) * (view.to - view.from)) / 8);
    else pick(bar === undefined && followedJob() >= 0 ? firstBarOf(followedJob()) : barBeside(bar, across, down));
  };
  const about = bar === undefined ? undefined : Math.max(view.from, Math.min(startOf(bar), view.to));
  const awaited = bar === undefined ? undefined : awaitedBy(operationOf[bar]);
  const action = {
    arrowleft: go(-1, 0), arrowright: go(1, 0), arrowup: go(0, -1), arrowdown: go(0, 1),
    home: go(-Infinity, 0), end: go(Infinity, 0),
    "+": () => zoom(2, about), "-": () => zoom(0.5, about),
    w: () => pick(awaited === undefined ? bar : barOf(awaited)),
    enter: () => follow(bar), escape: () => pick(undefined),
  }[event.key.toLowerCase()];
  if (!action || event.altKey || event.ctrlKey || event.metaKey) return; // Those are the browser's.
  event.preventDefault();
  action();
};

byId("zoom-in").onclick = () => zoom(2);
byId("zoom-out").onclick = () => zoom(0.5);
byId("reset").onclick = () => {
  [byId("job").value, view.bar] = [-1, undefined];
  show(origin, makespan - origin);
};
byId("critical").onchange = scroller.onscroll = refresh;
byId("job").onchange = () => {
  pick(undefined);
  revealJob();
};
byId("by").onchange = () => {
  [view.bar, view.top, tip.hidden] = [undefined, 0, true];
  arrange();
  layOut();
  if (followedJob() >= 0) scrollToRow(rowOf[firstBarOf(followedJob())]);
  refresh();
};
if (clock) {
  byId("days").hidden = false;
  Object.assign(byId("day"), { min: times.dayAt(origin), max: times.dayAt(makespan - 0.5) });
  byId("day").onchange = () => showDay(byId("day").value);
  // What names no day of the plan must not stay beside a chart that shows another.
  byId("day").onblur = () => byId("day").validity.valid || show(view.from, view.to - view.from);
  byId("day-before").onclick = () => stepDay(-1);
  byId("day-after").onclick = () => stepDay(1);
}
addEventListener("change", remember);
byId("by").value = schedule.by;
recall(history.state);
arrange();
layOut();
new ResizeObserver(layOut).observe(scroller);
