// Times on the instance's clock, as lbbd/display/units.py shows them.

const DAY = 24 * 60;
const HAS_CLOCK = DATA.clock.offset != null;
const minuteDown = (minute) => Math.floor(minute + 1e-6);
const twoDigits = (number) => String(number).padStart(2, "0");

/** The time of day, and the day if that is not the first. */
function clockParts(minute) {
  const total = DATA.clock.offset + minuteDown(minute), days = Math.floor(total / DAY), rest = total - days * DAY;
  const time = `${twoDigits(Math.floor(rest / 60))}:${twoDigits(rest % 60)}`;
  if (!days) return [time];
  if (!DATA.clock.date) return [time, days === 1 ? "next day" : `on day ${whole(days + 1)}`];
  const date = new Date(Date.parse(DATA.clock.date) + days * DAY * 60_000);
  return [time, `on ${date.getUTCDate()} ${date.toLocaleString("en-US", { month: "short", timeZone: "UTC" })}`];
}

/** For a sentence. */
const timeAt = (minute) => (HAS_CLOCK ? clockParts(minute).join(" ") : `minute ${whole(minuteDown(minute))}`);
const timeBy = (minute) => (minute == null ? "–" : timeAt(Math.ceil(minute - 1e-6)));

/** For a narrow column. */
function timeCell(minute) {
  if (minute == null) return "";
  const [time, day] = HAS_CLOCK ? clockParts(minute) : [whole(minuteDown(minute))];
  return element("span", {}, [time, ...(day ? [element("small", {}, [` ${day}`])] : [])]);
}

function timeAxis(end, settings = {}) {
  const range = [0, end];
  if (!HAS_CLOCK) return axis("Minutes from the start", { range, ...settings });
  const most = isNarrow() ? 3 : 9;
  const step = [1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720].find((minutes) => end / minutes <= most) ?? DAY * Math.ceil(end / most / DAY);
  const first = (step - (DATA.clock.offset % step)) % step;
  const tickvals = Array.from({ length: most + 1 }, (_, number) => first + number * step);
  return axis("Time", { range, tickvals, ticktext: tickvals.map((minute) => clockParts(minute).join("<br>")), tickangle: 0, ...settings });
}
