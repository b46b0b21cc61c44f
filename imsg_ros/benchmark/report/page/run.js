// Plays one long run on one clock, a part at a time, and leads to its moments.

const { times, firsts, moments } = index;
let loaded; // the part in the pane
let wanted;

async function load(number) {
  wanted = number;
  const motion = playlist.motions[number];
  // A recorded robot did not obey, so how near it came says nothing of the plans.
  const trial = motion && { ...(await unpack(motion)), closest: null };
  if (wanted !== number) return;
  const why = trial ? "" : "A page of under 20 MB has no room for the motion of this part of the run.";
  panes[0].show({ trial, why, withScores: false });
  loaded = { number, view: trial && overview([trial]) };
  render();
}

function draw(at, options) {
  const number = firsts.findLastIndex((first) => first <= at);
  if (number !== wanted) load(number);
  if (number === loaded?.number) panes[0].render(at - firsts[number], page.follow.checked ? null : loaded.view, options);
  const step = Math.floor(at);
  const moment = moments.find(({ first, last }) => first <= step && step <= last);
  if (moment === current) return;
  markCurrent(moment);
  if (moment?.button?.isConnected) scrollListTo(moment.button);
}

function leadTo(step) {
  seek(step);
  reveal();
}

function leadToTime(time) {
  const after = times.findIndex((each) => each >= time);
  if (after < 0) leadTo(lastStep());
  else leadTo(after > 0 && time - times[after - 1] < times[after] - time ? after - 1 : after);
}

function momentButton({ step, title, facts }) {
  const button = element("button", element("time", `${times[step].toFixed(1)} s`), element("span", title), element("small", facts));
  button.onclick = () => leadTo(step);
  return button;
}

function filter() {
  const shown = moments.filter(({ kind }) => ["", kind].includes(page.kind.value));
  fillList(shown, momentButton);
  const share = shown.length < moments.length ? `${shown.length} of ` : "";
  page.count.textContent = moments.length > 1 ? `${share}${moments.length} times, in order` : ["Nowhere", "Once"][moments.length];
  remember();
}

offer(page.kind, moments.map(({ kind }) => kind), (kind) => `For ${kind}`);
page.kind.oninput = filter;
recall();
filter();
// A link also moves to the player, so that Back returns to its table.
for (const link of document.querySelectorAll("[data-time]")) {
  link.onclick = () => seek(times.findIndex((time) => time >= Number(link.dataset.time) - 0.011));
}
for (const plot of document.querySelectorAll("[data-left]")) {
  const [left, right] = [plot.dataset.left, plot.dataset.right].map(Number);
  plot.onclick = ({ offsetX }) => leadToTime(left + ((right - left) * offsetX) / plot.clientWidth);
}
page.follow.checked = true;
const marks = moments.map((moment) => ({ ...moment, colour: "slow" }));
present({ times, draw }, index.opening, marks);
