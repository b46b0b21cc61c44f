// One trial on show. Text from a trial enters the page only as text nodes.

const LEAST_COST = 0.005; // a term that never reaches it is left out

function element(tag, ...content) {
  const node = document.createElement(tag);
  node.append(...content);
  return node;
}

const words = (name) => name.replaceAll("_", " ");

class Pane {
  constructor(template, parent, seek) {
    this.root = parent.appendChild(template.content.firstElementChild.cloneNode(true));
    this.parts = Object.fromEntries([...this.root.querySelectorAll("[class]")].map((node) => [node.className, node]));
    this.scene = new Scene(this.parts.scene);
    this.seek = seek;
  }

  // Without a `trial` it says `why` there is none. Without anything it is hidden.
  show({ name, meaning = "", trial, why = "", withScores = true } = {}) {
    const { parts } = this;
    this.trial = trial;
    this.root.hidden = !trial && !why;
    parts.name.textContent = parts.name.title = name ?? "";
    parts.meaning.textContent = meaning;
    parts.absent.textContent = why;
    parts.shown.hidden = !trial;
    parts.results.hidden = !trial || !withScores;
    if (!trial) return;
    parts.scores.replaceChildren(
      ...Object.entries(trial.scores).map(([score, value]) =>
        element("div", element("dt", words(score)), element("dd", value)),
      ),
    );
    this.encounters(trial);
    const { costNames = [], costs } = trial.game ?? {};
    const largest = costNames.map(() => 0);
    costs?.values.forEach((value, i) => {
      if (Math.abs(value) > largest[i % largest.length]) largest[i % largest.length] = Math.abs(value);
    });
    this.terms = [...costNames.keys()].filter((term) => largest[term] >= LEAST_COST);
  }

  encounters({ contacts, closest, times: [times] }) {
    const link = (step) => {
      const button = element("button", `${times[step].toFixed(1)} s`);
      button.onclick = () => this.seek(step);
      return button;
    };
    const line = [];
    if (contacts.length) line.push(element("b", "Contact at"), ...contacts.map(({ first }) => link(first)));
    else if (closest) line.push(`Closest encounter, ${closest.distance.toFixed(2)} m, at`, link(closest.step));
    this.parts.encounters.replaceChildren(...line);
  }

  // `view` is null to follow the robot. A trial that is over stays at its end.
  render(wanted, view, options) {
    const { trial, parts } = this;
    if (!trial) return;
    const at = Math.min(wanted, trial.last);
    const step = Math.floor(at);
    const centre = point(trial.robot, 0, at).map((value) => value || 0);
    this.scene.draw(trial, at, view ?? { centre, spans: [FOLLOW_SPAN, FOLLOW_SPAN] }, options);

    const [linear, angular] = point(trial.commands, 0, step);
    parts.status.textContent = trial.statuses[step] || (step === trial.last ? (trial.outcome ?? "") : "");
    const isOver = step === trial.last && trial.outcome; // Nothing answers a trial's last state.
    parts.command.textContent = isOver ? "" : `command ${linear.toFixed(2)} m/s, ${angular.toFixed(2)} rad/s`;
    this.nearest(at);
    this.costs(options.withCosts && trial.game, step);
  }

  nearest(at) {
    const { trial, parts } = this;
    const touched = touchedAt(trial, at).map((person) => trial.names[person] ?? "a wall");
    const [nearest] = peopleAt(trial, at);
    let text = "";
    if (touched.length) text = `contact with ${touched.join(", ")}`;
    else if (nearest && trial.hasTrueSizes && !nearest.isObject) text = `gap to ${nearest.name}: ${nearest.gap.toFixed(2)} m`;
    else if (nearest) text = `centre of ${nearest.name}: ${nearest.distance.toFixed(2)} m`;
    parts.nearest.textContent = text;
    parts.nearest.toggleAttribute("data-contact", touched.length > 0);
  }

  costs(game, step) {
    this.parts.costs.hidden = !game || !this.terms.length;
    if (this.parts.costs.hidden) return;
    const values = game.costs.at(Math.floor(step / game.stride));
    const largest = Math.max(1, ...this.terms.map((term) => Math.abs(values[term]) || 0));
    const cells = this.terms.map((term) => {
      const value = values[term];
      const amount = Number.isNaN(value) ? "–" : value.toFixed(Math.abs(value) < 10 ? 2 : 0);
      const cell = element("div", element("span", words(game.costNames[term])), element("output", amount));
      cell.style.setProperty("--share", `${(100 * Math.abs(value || 0)) / largest}%`);
      return cell;
    });
    this.parts.costs.replaceChildren(element("b", "Costs of the plan"), ...cells);
  }
}
