// Draws one moment of a trial, in metres.

const TRAIL_STEPS = 25;
const MARGIN = 1;
const FOLLOW_SPAN = 10;

const style = getComputedStyle(document.documentElement);
const colour = (name) => style.getPropertyValue(`--${name}`).trim();

function beliefColour(belief) {
  if (Number.isNaN(belief)) return colour("unknown");
  const channels = (name) => colour(name).match(/\w\w/g).map((hex) => parseInt(hex, 16));
  const end = channels(belief < 0.5 ? "holds" : "yields");
  const share = Math.min(Math.abs(2 * belief - 1), 1);
  return `rgb(${channels("unsure").map((middle, i) => middle + share * (end[i] - middle))})`;
}

// The box round the robots' paths and goals, and round the people within a few metres of that.
function overview(trials) {
  const extent = (axis) => {
    let [low, high] = [0, 0];
    const include = (value) => {
      if (value < low) low = value;
      if (value > high) high = value;
    };
    for (const trial of trials) [trial.robot[axis], trial.goals[axis]].forEach((column) => column.forEach(include));
    const [middle, reach] = [(low + high) / 2, Math.max((high - low) / 2, FOLLOW_SPAN / 2)];
    const [{ people }] = trials;
    for (let column = axis; column < people.length; column += 2) {
      people[column].forEach((value) => Math.abs(value - middle) < reach && include(value));
    }
    return { middle: (low + high) / 2, span: high - low + 2 * MARGIN };
  };
  const [x, y] = [extent(0), extent(1)];
  return { centre: [x.middle, y.middle], spans: [x.span, y.span] };
}

// What can be drawn of a trial, as the legend's `data-if` names it.
function featuresOf(trial) {
  const has = (columns = []) => columns.some((column) => column.some((value) => !Number.isNaN(value)));
  const features = {
    plan: has(trial.plans),
    belief: has(trial.beliefs),
    wall: has(trial.walls),
    cause: has(trial.causes),
    game: trial.game,
    object: trial.objects.size,
    unseen: trial.unseen?.some((column, index) => !trial.objects.has(trial.names[index]) && column.some(Boolean)),
    contact: trial.contacts.length,
    closest: trial.closest && !trial.contacts.length,
    sizes: !trial.hasTrueSizes,
  };
  return Object.keys(features).filter((name) => features[name]);
}

class Scene {
  constructor(canvas) {
    this.canvas = canvas;
    this.pen = canvas.getContext("2d");
  }

  draw(trial, at, view, { withNames, strategy }) {
    const step = Math.floor(at);
    const robot = point(trial.robot, 0, at);
    const people = peopleAt(trial, at);
    this.look(view);
    this.grid(view.centre);
    this.walls(trial.walls);
    for (const person of people) {
      this.trail(trial.people, person.index, at, colour("unknown"));
    }
    if (trial.game && strategy !== "none") drawGame(this, trial, at, strategy === "equilibrium");
    const driven = Array.from({ length: step + 1 }, (_, past) => point(trial.robot, 0, past));
    this.line([...driven, robot], colour("robot"), 2, 0.45);
    const goal = point(trial.goals, 0, step);
    this.ring(goal, 10 * this.pixel, colour("robot"), 2);
    this.disc(goal, 3 * this.pixel, colour("robot"));
    for (const person of people) this.person(person, trial.personRadius);
    const plan = Array.from({ length: trial.plans.length / 2 }, (_, i) => point(trial.plans, i, step));
    this.line([robot, ...plan.slice(1)], colour("ink"), 4, 1, [0.01, 7]);
    this.robot(trial, at, robot);
    this.encounters(trial, at, robot);
    if (trial.causes) this.cause(point(trial.causes, 0, step), trial.personRadius);
    if (withNames) for (const { position, name } of people) this.label(name, position, trial.personRadius);
  }

  person({ position, belief, isObject, isUnseen }, radius) {
    if (isObject) {
      this.pen.fillStyle = colour("object");
      this.pen.fillRect(position[0] - 0.8 * radius, position[1] - 0.8 * radius, 1.6 * radius, 1.6 * radius);
    } else {
      this.disc(position, radius, isUnseen ? "white" : beliefColour(belief));
      this.ring(position, radius, isUnseen ? beliefColour(belief) : "#0003", isUnseen ? 2.5 : 1);
    }
  }

  // A contact rings both who touch, and leaves a cross. Without one, the closest encounter is marked.
  encounters(trial, at, robot) {
    const { contacts, closest } = trial;
    const [touched, size] = [touchedAt(trial, at), 5 * this.pixel];
    for (const { first, last } of contacts) {
      if (at < last + 1) continue;
      const [x, y] = point(trial.robot, 0, first);
      for (const up of [size, -size]) this.line([[x - size, y - up], [x + size, y + up]], colour("contact"), 2.5);
    }
    if (touched.length) this.ring(robot, trial.robotRadius, colour("contact"), 3.5);
    for (const person of touched) {
      if (person >= 0) this.ring(point(trial.people, person, at), trial.personRadius, colour("contact"), 3.5);
    }
    if (closest && !contacts.length && at >= closest.step) {
      const ends = [point(trial.robot, 0, closest.step), point(trial.people, closest.person, closest.step)];
      this.line(ends, colour("closest"), 2);
      for (const end of ends) this.disc(end, 3 * this.pixel, colour("closest"));
    }
  }

  cause(place, radius) {
    this.ring(place, radius + 7 * this.pixel, colour("slow"), 3.5);
  }

  look({ centre, spans }) {
    const { canvas, pen } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    this.pixel = Math.max(spans[0] / width, spans[1] / height);
    this.reach = (Math.max(width, height) * this.pixel) / 2 + 1;
    pen.translate(canvas.width / 2, canvas.height / 2);
    pen.scale(devicePixelRatio / this.pixel, -devicePixelRatio / this.pixel);
    pen.translate(-centre[0], -centre[1]);
    pen.lineCap = pen.lineJoin = "round";
  }

  grid(centre) {
    if (!(this.pixel < 0.2)) return;
    const [x, y] = centre.map(Math.round);
    const reach = Math.ceil(this.reach);
    for (let i = -reach; i <= reach; i++) {
      this.line([[x + i, y - reach], [x + i, y + reach]], colour("line"), 1);
      this.line([[x - reach, y + i], [x + reach, y + i]], colour("line"), 1);
    }
  }

  walls([x0, y0, x1, y1]) {
    this.pen.beginPath();
    x0.forEach((x, i) => {
      this.pen.moveTo(x, y0[i]);
      this.pen.lineTo(x1[i] + 1e-3, y1[i]); // browsers drop a segment of no length
    });
    this.stroke(colour("muted"), 4);
  }

  trail(columns, index, at, paint) {
    const points = [point(columns, index, at)];
    for (let step = Math.floor(at); step >= Math.max(at - TRAIL_STEPS, 0); step--) {
      const past = point(columns, index, step);
      if (past.some(Number.isNaN)) break;
      points.push(past);
    }
    // Strokes of three lengths overlap into a fading tail.
    for (const share of [1, 0.66, 0.33]) {
      this.line(points.slice(0, Math.ceil(share * points.length)), paint, 3, 0.35);
    }
  }

  robot(trial, at, [x, y]) {
    const radius = trial.robotRadius;
    const yaw = trial.robot[2][Math.round(at)];
    const corner = (angle) => [
      x + 0.6 * radius * Math.cos(yaw + angle),
      y + 0.6 * radius * Math.sin(yaw + angle),
    ];
    if (trial.footprint.length) {
      const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
      const outline = trial.footprint.map(([a, b]) => [x + a * cos - b * sin, y + a * sin + b * cos]);
      this.line(outline, colour("robot"), 1);
      this.pen.fillStyle = colour("robot");
      this.pen.fill();
    } else {
      this.disc([x, y], radius, colour("robot"));
    }
    this.line([corner(2), corner(0), corner(-2)], "white", 2);
  }

  label(text, [x, y], radius) {
    const { pen } = this;
    pen.save();
    pen.translate(x, y + radius);
    pen.scale(this.pixel, -this.pixel);
    Object.assign(pen, { font: "12px system-ui", textAlign: "center", fillStyle: colour("ink") });
    pen.fillText(text, 0, -4);
    pen.restore();
  }

  // The canvas skips a point with a NaN in it, so what is absent needs no check.
  line(points, paint, pixels, opacity = 1, dashes = []) {
    this.pen.beginPath();
    for (const [x, y] of points) this.pen.lineTo(x, y);
    this.stroke(paint, pixels, opacity, dashes);
  }

  ring([x, y], radius, paint, pixels) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    this.stroke(paint, pixels);
  }

  disc([x, y], radius, paint) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    this.pen.fillStyle = paint;
    this.pen.fill();
  }

  stroke(paint, pixels, opacity = 1, dashes = []) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: paint, lineWidth: pixels * this.pixel, globalAlpha: opacity });
    pen.setLineDash(dashes.map((length) => length * this.pixel));
    pen.stroke();
    pen.globalAlpha = 1;
  }
}
