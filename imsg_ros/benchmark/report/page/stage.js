// The clock, the controls and the legend. What is played is a `show`: `times`, and `draw(at, options)`.

const page = Object.fromEntries([...document.querySelectorAll("[id]")].map((node) => [node.id, node]));
const playlist = JSON.parse(page.playlist.textContent);
const index = await inflate(playlist.index).json();
const panes = [0, 1].map(() => new Pane(page.pane, page.panes, seek));
const NO_SHOW = { times: [0], draw() {} };
let show = NO_SHOW;
let at = 0; // the step on show, with a fraction
let frameRequest = null;

const lastStep = () => show.times.length - 1;

function render() {
  show.draw(at, { withNames: page.names.checked, withCosts: page.costs.checked, strategy: page.strategy.value });
  const step = Math.floor(at);
  page.scrub.value = step;
  page.clock.textContent = `${show.times[step].toFixed(1)} / ${show.times.at(-1).toFixed(1)} s`;
  explain();
}

// `marks` are drawn along the slider: each has a `first` and a `last` step, and a `colour`.
function present(next, step, marks) {
  show = next;
  page.scrub.max = lastStep();
  page.play.disabled = page.scrub.disabled = show === NO_SHOW;
  page.marks.replaceChildren();
  for (const { first, last, colour: name } of marks) {
    const [left, width] = [first, last - first].map((steps) => `${(100 * steps) / lastStep()}%`);
    Object.assign(page.marks.appendChild(element("i")).style, { left, width, background: colour(name) });
  }
  seek(step);
}

function seek(step) {
  pause();
  at = Math.min(Math.max(step, 0), lastStep());
  render();
}

function pause() {
  cancelAnimationFrame(frameRequest);
  frameRequest = null;
  page.play.textContent = "Play";
}

function play() {
  pause();
  if (!lastStep()) return;
  if (at >= lastStep()) at = 0;
  page.play.textContent = "Pause";
  let before;
  frameRequest = requestAnimationFrame(function advance(now) {
    const step = Math.floor(at);
    // A recording's clock may stall, jump or run back; playback goes on regardless.
    const interval = Math.min(Math.max(show.times[step + 1] - show.times[step] || 0, 0.01), 0.5);
    const elapsed = Math.min((now - (before ?? now)) / 1000, 0.25);
    before = now;
    at = Math.min(at + (elapsed * page.rate.value) / interval, lastStep());
    render();
    if (at < lastStep()) frameRequest = requestAnimationFrame(advance);
    else pause();
  });
}

// On a narrow screen the list lies below the picture.
function reveal() {
  const [{ trial, parts }] = panes;
  const { top, bottom } = (trial ? parts.scene : parts.absent).getBoundingClientRect();
  if (top < page.transport.offsetHeight || bottom > innerHeight) page.stage.scrollIntoView();
}

// The legend and the controls name only what can be drawn of the trials on show.
function explain() {
  const trials = panes.map((pane) => pane.trial).filter(Boolean);
  const drawn = new Set(trials.flatMap((trial) => (trial.features ??= featuresOf(trial))));
  page.strategy.hidden = page["with-costs"].hidden = !drawn.has("game");
  if (page.strategy.value === "none") drawn.delete("game");
  if (drawn.has("game") && page.strategy.value === "equilibrium") drawn.add("shift");
  for (const entry of page.legend.querySelectorAll("[data-if]")) entry.hidden = !drawn.has(entry.dataset.if);
  page.legend.hidden = !trials.length;
}

for (const [name, meaning] of Object.entries(playlist.terms)) {
  page.terms.append(element("dt", words(name)), element("dd", `A cost: ${meaning}.`));
}
page.costs.checked = !matchMedia("(max-width: 800px)").matches; // A phone needs the room for two pictures.
page.play.onclick = () => (frameRequest === null ? play() : pause());
page.scrub.oninput = () => seek(page.scrub.valueAsNumber);
for (const id of ["follow", "names", "costs", "strategy"]) page[id].oninput = render;
new ResizeObserver(render).observe(page.panes);
