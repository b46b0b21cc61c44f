// Chooses among a benchmark's trials, and the method that is shown beside the chosen one.

const OVERVIEW_SPAN = 40; // metres; a longer run opens following the robot
const LEAD_IN = 20; // steps that are played before a trial's key moment
const NO_ROOM =
  "Its motion is stored, but a page of under 20 MB has no room for it. " +
  "A report of fewer scenarios or methods holds more of each.";

const meanings = new Map(playlist.methods);
const trials = index.map(([method, scenario, seed, outcome, crossing, nearest, time, why], number) => {
  const motion = playlist.motions[number];
  const episode = JSON.stringify([scenario, seed, crossing]);
  const entry = { number, method, scenario, seed, outcome, crossing, nearest, time, episode, motion };
  return { ...entry, game: motion?.game, why: motion ? "" : why || NO_ROOM };
});
let beside = null; // the method wanted in the second pane: "" for none, null until somebody picks one
let requests = 0;

const counted = (number) => number.toLocaleString("en");
const episodeOf = ({ scenario, seed, crossing }) => [scenario, `seed ${seed}`, ...(crossing ? [`crossing ${crossing}`] : [])];

function factsOf({ nearest, time }) {
  const facts = nearest === null ? [] : [`nearest ${nearest.toFixed(2)}\u00a0m`];
  return time === null ? facts : [...facts, `${time.toFixed(1)}\u00a0s`];
}

function trialButton(entry) {
  const badge = element("em", entry.outcome);
  badge.classList.toggle("arrived", entry.outcome === "arrived");
  const stored = entry.game ? ["game"] : entry.motion ? [] : ["scores only"];
  const lines = [episodeOf(entry), [...factsOf(entry), ...stored]].map((line) => element("small", line.join(" · ")));
  const button = element("button", badge, element("span", entry.method), ...lines);
  button.classList.toggle("still", !entry.motion);
  button.onclick = async () => {
    if (!(await choose(entry, (entry.motion?.moment ?? 0) - LEAD_IN))) return;
    reveal();
    play();
  };
  return button;
}

// Offers every other method, and gives the wanted one's trial of the same episode.
function partnerOf(entry) {
  const ran = new Map(trials.filter((other) => other.episode === entry.episode).map((other) => [other.method, other]));
  const absent = (method) => ({ ...entry, method, motion: null, isAbsent: true, why: `${method} did not run this episode.` });
  const others = [...meanings.keys()].filter((name) => name !== entry.method).map((name) => ran.get(name) ?? absent(name));
  const named = (method) => others.find((other) => other.method === method);
  const usual = [named(playlist.rival), ...others].filter((other) => other && !other.isAbsent);
  const partner = beside === "" ? undefined : (named(beside) ?? usual.find((other) => other.motion) ?? usual[0]);
  const note = (other) => (other.motion ? "" : other.isAbsent ? " (not run)" : " (scores only)");
  const options = others.map((other) => new Option(`Beside ${other.method}${note(other)}`, other.method));
  page.beside.replaceChildren(new Option("Alone", ""), ...options);
  page.beside.value = partner?.method ?? "";
  page.beside.hidden = !others.length;
  return partner;
}

async function paneOf(entry) {
  const meaning = meanings.get(entry.method);
  const result = entry.isAbsent ? "" : [entry.outcome, ...factsOf(entry)].filter(Boolean).join(" · ");
  return {
    name: [entry.method, ...episodeOf(entry)].join(" · "),
    meaning: meaning && `${entry.method} – ${meaning}.`,
    trial: entry.motion && { ...(await unpack(entry.motion)), outcome: entry.outcome },
    why: entry.why && `${result}\n${entry.why}`.trim(),
  };
}

// Resolves to false if a later choice has overtaken it.
async function choose(entry, step = entry?.motion?.moment ?? 0) {
  const request = ++requests;
  markCurrent(entry);
  remember({ chosen: entry?.number, beside });
  page.beside.hidden = true;
  const entries = entry ? [entry, partnerOf(entry)].filter(Boolean) : [];
  const contents = entry ? await Promise.all(entries.map(paneOf)) : [{ why: "No trial matches the filters." }];
  if (request !== requests) return false;
  panes.forEach((pane, number) => pane.show(contents[number]));
  const shown = contents.map(({ trial }) => trial).filter(Boolean);
  if (!shown.length) {
    present(NO_SHOW, 0, []);
    return true;
  }
  const view = overview(shown);
  page.follow.checked = Math.max(...view.spans) > OVERVIEW_SPAN;
  const [times] = shown.reduce((a, b) => (b.last > a.last ? b : a)).times;
  const draw = (at, options) => panes.forEach((pane) => pane.render(at, page.follow.checked ? null : view, options));
  const { contacts = [], closest } = contents[0].trial ?? {};
  const marks = contacts.map((contact) => ({ ...contact, colour: "contact" }));
  if (closest && !contacts.length) marks.push({ first: closest.step, last: closest.step, colour: "closest" });
  present({ times, draw }, step, marks);
  return true;
}

function filter(preferred) {
  const fits = (entry) => ["method", "scenario"].every((key) => ["", entry[key]].includes(page[key].value));
  const [seed, having] = [page.seed.value.trim(), page.having.value];
  const shown = trials.filter((entry) => fits(entry) && ["", entry.seed].includes(seed) && (!having || entry[having]));
  fillList(shown, trialButton);
  const playing = shown.filter((entry) => entry.motion);
  const share = shown.length < trials.length ? `${counted(shown.length)} of ` : "";
  page.count.textContent = `${share}${counted(trials.length)} trials, the worst first`;
  if (playing.length < shown.length) page.count.append(`; ${counted(playing.length)} can be played`);
  choose(shown.includes(preferred) ? preferred : (playing[0] ?? shown[0]));
}

for (const key of ["method", "scenario"]) offer(page[key], trials.map((entry) => entry[key]));
for (const option of [...page.having.options].slice(1)) {
  if (new Set(trials.map((entry) => !entry[option.value])).size < 2) option.remove();
}
page.having.hidden = page.having.length < 2;
page.chooser.hidden = trials.length < 2;
for (const control of filters) control.oninput = () => filter(current);
page.beside.oninput = () => {
  beside = page.beside.value;
  choose(current, at);
};
const remembered = recall();
beside = remembered.beside ?? null;
filter(trials[remembered.chosen ?? playlist.first]);
