// The list of trials and the controls. Text from a trial enters the page only as `textContent`.

const FILTERS = ["method", "scenario", "seed"];
const OVERVIEW_SPAN = 40; // metres; a longer run opens following the robot

const page = Object.fromEntries([...document.querySelectorAll("[id]")].map((node) => [node.id, node]));
const trials = JSON.parse(page.trials.textContent);
const scene = new Scene(page.scene);
let chosen, trial, wholeView;
let at = 0; // the step on show, with a fraction
let frameRequest = null;

function element(tag, ...content) {
  const node = document.createElement(tag);
  node.append(...content);
  return node;
}

function render() {
  if (!trial) return;
  const step = Math.floor(at);
  const centre = point(trial.robot, 0, at);
  const following = page.follow.checked && !centre.some(Number.isNaN);
  const view = following ? { centre, spans: [FOLLOW_SPAN, FOLLOW_SPAN] } : wholeView;
  scene.draw(trial, at, view, page.names.checked);

  const [times] = trial.times;
  const [linear, angular] = point(trial.commands, 0, step);
  const [nearest] = peopleAt(trial, at);
  page.scrub.value = step;
  page.clock.textContent = `${times[step].toFixed(1)} / ${times[trial.last].toFixed(1)} s`;
  page.status.textContent = trial.statuses[step] || (step === trial.last ? trial.outcome : "");
  page.command.textContent = `command ${linear.toFixed(2)} m/s, ${angular.toFixed(2)} rad/s`;
  page.nearest.textContent = nearest ? `gap to ${nearest.name}: ${nearest.gap.toFixed(2)} m` : "";
}

function pause() {
  cancelAnimationFrame(frameRequest);
  frameRequest = null;
  page.play.textContent = "Play";
}

function play() {
  pause();
  if (at >= trial.last) at = 0;
  page.play.textContent = "Pause";
  let before;
  frameRequest = requestAnimationFrame(function advance(now) {
    const [times] = trial.times;
    const step = Math.floor(at);
    // A recording's clock may stall, jump or run back; playback goes on regardless.
    const interval = Math.min(Math.max(times[step + 1] - times[step] || 0, 0.01), 0.5);
    const elapsed = Math.min((now - (before ?? now)) / 1000, 0.25);
    before = now;
    at = Math.min(at + (elapsed * page.rate.value) / interval, trial.last);
    render();
    if (at < trial.last) frameRequest = requestAnimationFrame(advance);
    else pause();
  });
}

async function choose(packed) {
  chosen?.button.removeAttribute("aria-current");
  chosen = packed;
  packed.button.setAttribute("aria-current", "true");
  const unpacked = await unpack(packed);
  if (chosen !== packed) return;
  pause();
  [trial, wholeView, at] = [unpacked, overview(unpacked), 0];
  page.follow.checked = Math.max(...wholeView.spans) > OVERVIEW_SPAN;
  page.scrub.max = trial.last;
  page.name.textContent = `${trial.method} · ${trial.scenario} · seed ${trial.seed}`;
  page.scores.replaceChildren(
    ...Object.entries(trial.scores).map(([name, value]) =>
      element("div", element("dt", name.replaceAll("_", " ")), element("dd", value)),
    ),
  );
  render();
}

function filter() {
  const wanted = (packed) => FILTERS.every((key) => ["", packed[key]].includes(page[key].value));
  const shown = trials.filter(wanted);
  page.list.replaceChildren(...shown.map((packed) => packed.button));
  page.count.textContent = `${shown.length} of ${trials.length} trials, the worst first`;
  if (shown.length) choose(shown[0]);
}

for (const packed of trials) {
  const { min_distance: distance, time } = packed.scores;
  const facts = [packed.scenario, `seed ${packed.seed}`];
  if (distance !== undefined) facts.push(`${distance.toFixed(2)}\u00a0m`);
  if (time !== undefined) facts.push(`${time.toFixed(1)}\u00a0s`);
  const badge = element("em", packed.outcome);
  badge.classList.toggle("arrived", packed.outcome === "arrived");
  packed.button = element("button", badge, packed.method, element("small", facts.join(" · ")));
  packed.button.onclick = () => choose(packed).then(play);
}
for (const key of ["method", "scenario"]) {
  const values = [...new Set(trials.map((packed) => packed[key]))].sort();
  page[key].append(...values.map((value) => new Option(value, value)));
  page[key].hidden = values.length < 2;
}
for (const key of FILTERS) page[key].oninput = filter;
page.chooser.hidden = trials.length < 2;
page.play.onclick = () => (frameRequest === null && trial ? play() : pause());
page.scrub.oninput = () => {
  pause();
  at = page.scrub.valueAsNumber;
  render();
};
page.follow.oninput = page.names.oninput = render;
new ResizeObserver(render).observe(page.scene);
filter();
