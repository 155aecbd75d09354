"use strict";
// How the page words times and marks its axis: as numbers, or as dates if the shop has a clock.

function numberTimes(timeScale, makespan) {
  const decimals = Math.ceil(Math.log10(timeScale));
  const inUnits = (ticks) => String(Number((ticks / timeScale).toFixed(decimals)));

  // Each mark is a time and the lines of its label.
  function marks(from, to, perTick) {
    const rough = Math.max(1, (60 + 7 * inUnits(makespan).length) / perTick) / timeScale;
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = [1, 2, 5, 10].find((size) => size * power >= rough * 0.999) * power * timeScale;
    const found = [];
    for (let n = Math.ceil(from / step); n * step <= to; n++) found.push([n * step, inUnits(n * step)]);
    return found;
  }

  return { marks, moment: inUnits, length: inUnits, work: inUnits, due: (ticks) => `at ${inUnits(ticks)}`, leastSpan: 2 };
}

// Seconds count from 1970 and dates are read as UTC, so the viewer's time zone plays no part.
function dateTimes(timeScale, { origin, unit, secondsInUnit, steps }) {
  const [DAY, MONTH, A_MONDAY, ROOM] = [86400, 30 * 86400, -62135596800, 64];
  const perSecond = timeScale / secondsInUnit;
  const secondsOf = (ticks) => origin + Math.round(Math.round(ticks) / perSecond);
  const dateOf = (seconds) => new Date(1000 * seconds);
  const isDate = (seconds) => seconds >= A_MONDAY && dateOf(seconds).getUTCFullYear() <= 9999;

  function parts(seconds) {
    const [weekday, day, month, year, time] = dateOf(seconds).toUTCString().split(/,? /);
    return { day: `${weekday} ${Number(day)}`, month, year, time: seconds % 60 ? time : time.slice(0, 5) };
  }

  // Midnight may fall between two ticks.
  function moment(ticks, isExact = false) {
    const seconds = isExact ? origin + Math.round(ticks / perSecond) : secondsOf(ticks);
    if (!isDate(seconds)) return `${ticks / timeScale} ${unit}`;
    const { day, month, year, time } = parts(seconds);
    return `${day} ${month} ${year} ${time}`;
  }

  // Midnight is told as the day that it ends, which is how a planner gives a due date.
  function due(ticks) {
    const seconds = secondsOf(ticks);
    if (seconds % DAY || !isDate(seconds - DAY)) return moment(ticks);
    const { day, month, year } = parts(seconds - DAY);
    return `by the end of ${day} ${month} ${year}`;
  }

  function length(ticks, inDays = true) {
    const seconds = Math.round(ticks / perSecond);
    if (!seconds) return ticks ? "under 1 s" : "0 s";
    const step = inDays && seconds >= DAY ? 3600 : seconds >= 3600 ? 60 : 1;
    let left = Math.round(seconds / step) * step;
    return [[DAY, "d"], [3600, "h"], [60, "min"], [1, "s"]].slice(inDays ? 0 : 1).flatMap(([size, symbol]) => {
      const count = Math.floor(left / size);
      left %= size;
      return count ? [`${count} ${symbol}`] : [];
    }).join(" ");
  }

  function marks(from, to, perTick) {
    const step = steps.find((size) => size * perSecond * perTick >= ROOM) ?? steps.at(-1);
    const [first, last] = [origin + from / perSecond, origin + to / perSecond];
    const months = step / MONTH;
    const nth = (n) => (step < MONTH ? A_MONDAY + n * step : new Date(0).setUTCFullYear(0, n * months) / 1000);
    let n = Math.floor(step < MONTH ? (first - A_MONDAY) / step : (12 * dateOf(first).getUTCFullYear()) / months);
    const found = [];
    for (let previous; nth(n) <= last; n++) {
      if (nth(n) < first) continue;
      const { day, month, year, time } = parts(nth(n));
      const [upper, lower] = step < DAY ? [time, `${day} ${month}`]
        : step < MONTH ? [day, `${month} ${year}`] : months < 12 ? [month, year] : [year, ""];
      found.push([(nth(n) - origin) * perSecond, upper, lower === previous ? "" : lower]);
      previous = lower;
    }
    return found;
  }

  // Work is told in hours, since a day of it would be taken for a shift.
  const work = (ticks) => length(ticks, false);
  // Days are written as in a date field.
  const dayAt = (ticks) => dateOf(origin + Math.floor(ticks / perSecond + 1e-3)).toISOString().slice(0, 10);
  const spanOf = (day) => [0, DAY].map((since) => (Date.parse(day) / 1000 + since - origin) * perSecond);

  return { marks, moment, length, work, due, dayAt, spanOf, leastSpan: 2 * Math.max(1, perSecond) };
}
