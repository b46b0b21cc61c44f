// The list of trials and the controls.

const FILTERS = ["method", "scenario", "seed"];
const OVERVIEW_SPAN = 40; // metres; a longer run opens following the robot
const LEAD_IN = 20; // steps that are played before a trial's key moment

const page = Object.fromEntries([...document.querySelectorAll("[id]")].map((node) => [node.id, node]));
const { trials, omitted, first, rival } = JSON.parse(page.playlist.textContent);
const panes = [0, 1].map(() => new Pane(page.pane, page.panes));
let chosen, wholeView;
let longest; // of the trials on show, which sets the clock
let beside = rival; // the method wanted in the second pane, or "" for none
let at = 0; // the step on show, with a fraction
let frameRequest = null;
let requests = 0;

function render() {
  if (!longest) return;
  const options = {
    withNames: page.names.checked,
    withCosts: page.costs.checked,
    strategy: page.strategy.querySelector(":checked").value,
  };
  for (const pane of panes) pane.render(at, page.follow.checked ? null : wholeView, options);
  const [times] = longest.times;
  const step = Math.floor(at);
  page.scrub.value = step;
  page.clock.textContent = `${times[step].toFixed(1)} / ${times[longest.last].toFixed(1)} s`;
}

function pause() {
  cancelAnimationFrame(frameRequest);
  frameRequest = null;
  page.play.textContent = "Play";
}

function play() {
  pause();
  if (at >= longest.last) at = 0;
  page.play.textContent = "Pause";
  let before;
  frameRequest = requestAnimationFrame(function advance(now) {
    const [times] = longest.times;
    const step = Math.floor(at);
    // A recording's clock may stall, jump or run back; playback goes on regardless.
    const interval = Math.min(Math.max(times[step + 1] - times[step] || 0, 0.01), 0.5);
    const elapsed = Math.min((now - (before ?? now)) / 1000, 0.25);
    before = now;
    at = Math.min(at + (elapsed * page.rate.value) / interval, longest.last);
    render();
    if (at < longest.last) frameRequest = requestAnimationFrame(advance);
    else pause();
  });
}

// Offers the other methods that ran the same episode, and gives the one that is wanted.
function partnerOf(packed) {
  const others = trials.filter((other) => other.episode === packed.episode && other !== packed);
  const partner = beside ? (others.find((other) => other.method === beside) ?? others[0]) : undefined;
  const options = others.map(({ method }) => new Option(`Beside ${method}`, method));
  page.beside.replaceChildren(new Option("Alone", ""), ...options);
  page.beside.value = partner?.method ?? "";
  page.beside.hidden = !others.length;
  return partner;
}

// Resolves to false if a later choice has overtaken it.
async function choose(packed, step = packed.moment) {
  const request = ++requests;
  chosen?.button.removeAttribute("aria-current");
  chosen = packed;
  packed.button.setAttribute("aria-current", "true");
  const shown = await Promise.all([packed, partnerOf(packed)].filter(Boolean).map(unpack));
  if (request !== requests) return false;
  pause();
  panes.forEach((pane, index) => pane.show(shown[index]));
  longest = shown.reduce((a, b) => (b.last > a.last ? b : a));
  wholeView = overview(shown);
  at = Math.min(step, longest.last);
  page.follow.checked = Math.max(...wholeView.spans) > OVERVIEW_SPAN;
  page.scrub.max = longest.last;
  const withGame = shown.some((trial) => trial.game);
  for (const id of ["strategy", "with-costs", "game-legend"]) page[id].hidden = !withGame;
  render();
  return true;
}

function filter(preferred) {
  const wanted = (packed) => FILTERS.every((key) => ["", packed[key]].includes(page[key].value));
  const shown = trials.filter((packed) => wanted(packed) && (packed.game || !page.games.checked));
  page.list.replaceChildren(...shown.map((packed) => packed.button));
  page.count.textContent = `${shown.length} of ${trials.length} trials, the worst first`;
  if (omitted) page.count.append(`; there was no room for ${omitted} more`);
  if (shown.length) choose(preferred ?? shown[0]);
}

for (const packed of trials) {
  const { min_distance: distance, time } = packed.scores;
  const facts = [packed.scenario, `seed ${packed.seed}`];
  if (distance !== undefined) facts.push(`${distance.toFixed(2)}\u00a0m`);
  if (time !== undefined) facts.push(`${time.toFixed(1)}\u00a0s`);
  if (packed.game) facts.push("game");
  const badge = element("em", packed.outcome);
  badge.classList.toggle("arrived", packed.outcome === "arrived");
  packed.button = element("button", badge, packed.method, element("small", facts.join(" · ")));
  packed.button.onclick = async () => (await choose(packed, Math.max(packed.moment - LEAD_IN, 0))) && play();
}
for (const key of ["method", "scenario"]) {
  const values = [...new Set(trials.map((packed) => packed[key]))].sort();
  page[key].append(...values.map((value) => new Option(value, value)));
  page[key].hidden = values.length < 2;
}
for (const key of [...FILTERS, "games"]) page[key].oninput = () => filter();
page.chooser.hidden = trials.length < 2 && !omitted;
page["with-games"].hidden = new Set(trials.map((packed) => !packed.game)).size < 2;
page.play.onclick = () => (frameRequest === null && longest ? play() : pause());
page.scrub.oninput = () => {
  pause();
  at = page.scrub.valueAsNumber;
  render();
};
page.beside.oninput = () => {
  beside = page.beside.value;
  choose(chosen, at);
};
for (const id of ["follow", "names", "costs", "strategy"]) page[id].oninput = render;
new ResizeObserver(render).observe(page.panes);
filter(trials[first]);
