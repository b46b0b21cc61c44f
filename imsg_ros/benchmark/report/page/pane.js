// One trial on show. Text from a trial enters the page only as text nodes.

function element(tag, ...content) {
  const node = document.createElement(tag);
  node.append(...content);
  return node;
}

const words = (name) => name.replaceAll("_", " ");

class Pane {
  constructor(template, parent) {
    this.root = parent.appendChild(template.content.firstElementChild.cloneNode(true));
    this.parts = Object.fromEntries([...this.root.querySelectorAll("[class]")].map((node) => [node.className, node]));
    this.scene = new Scene(this.parts.scene);
  }

  show(trial) {
    this.trial = trial;
    this.root.hidden = !trial;
    if (!trial) return;
    this.parts.name.textContent = `${trial.method} · ${trial.scenario} · seed ${trial.seed}`;
    this.parts.scores.replaceChildren(
      ...Object.entries(trial.scores).map(([name, value]) =>
        element("div", element("dt", words(name)), element("dd", value)),
      ),
    );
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
    const [nearest] = peopleAt(trial, at);
    parts.status.textContent = trial.statuses[step] || (step === trial.last ? trial.outcome : "");
    parts.command.textContent = `command ${linear.toFixed(2)} m/s, ${angular.toFixed(2)} rad/s`;
    parts.nearest.textContent = nearest ? `gap to ${nearest.name}: ${nearest.gap.toFixed(2)} m` : "";
    this.costs(options.withCosts && trial.game, step);
  }

  costs(game, step) {
    const values = game ? [...game.costs.at(Math.floor(step / game.stride))] : [];
    this.parts.costs.hidden = values.every(Number.isNaN);
    if (this.parts.costs.hidden) return;
    const largest = Math.max(1, ...values.map((value) => Math.abs(value) || 0));
    const rows = values.flatMap((value, term) => {
      const bar = element("i");
      bar.style.width = `${(100 * Math.abs(value || 0)) / largest}%`;
      const amount = Number.isNaN(value) ? "" : value.toFixed(Math.abs(value) < 10 ? 2 : 0);
      return [element("span", words(game.costNames[term])), bar, element("output", amount)];
    });
    this.parts.costs.replaceChildren(element("b", "Costs of the plan"), ...rows);
  }
}
