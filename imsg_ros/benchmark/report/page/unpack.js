// Undoes the packing in packing.py.

function inflate(base64) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

function decode(bytes, resolution) {
  const count = bytes.length / 4;
  const values = new Float32Array(count);
  let marked = 0;
  for (let i = 0; i < count; i++) {
    const unsigned =
      bytes[i] | (bytes[count + i] << 8) | (bytes[2 * count + i] << 16) | (bytes[3 * count + i] << 24);
    marked += (unsigned >>> 1) ^ -(unsigned & 1);
    values[i] = marked & 1 ? (marked >> 1) * resolution : NaN;
  }
  return values;
}

async function numbers({ numbers, resolution }) {
  return decode(new Uint8Array(await inflate(numbers).arrayBuffer()), resolution);
}

// Each tensor has `shape`, and `at(...indices)` for the numbers under those leading indices.
async function unpackGame({ stride, costNames, tensors }) {
  const game = { stride, costNames };
  for (const [name, tensor] of Object.entries(tensors)) {
    const values = await numbers(tensor);
    const at = (...indices) => {
      let [start, size] = [0, values.length];
      indices.forEach((index, axis) => (start += index * (size /= tensor.shape[axis])));
      return values.subarray(start, start + size);
    };
    game[name] = { shape: tensor.shape, values, at };
  }
  return game;
}

// The trial with its series, each a list of columns: `people[2 * person + axis][step]`.
async function unpack(packed) {
  const { layout, ...text } = await inflate(packed.text).json();
  const values = await numbers(packed);
  const game = packed.game && (await unpackGame(packed.game));
  const trial = { ...text, game, objects: new Set(packed.objects), last: text.statuses.length - 1 };
  let start = 0;
  for (const [name, rows, columns] of layout) {
    trial[name] = Array.from({ length: columns }, () => values.subarray(start, (start += rows)));
  }
  return trial;
}

// A column at a fractional step.
function sample(column, at) {
  const step = Math.floor(at);
  return column[step] + (at - step) * (column[step + 1] - column[step] || 0);
}

function point(columns, index, at) {
  return [sample(columns[2 * index], at), sample(columns[2 * index + 1], at)];
}

// Who is touched, or -1 for a wall, as the scores count it. A contact may fall between two steps.
function touchedAt({ contacts }, at) {
  return contacts.filter(({ first, last }) => first - 1 < at && at < last + 1).map(({ person }) => person);
}

// Who is there, the nearest to the robot first.
function peopleAt(trial, at) {
  const [x, y] = point(trial.robot, 0, at);
  const people = [];
  trial.names.forEach((name, index) => {
    const position = point(trial.people, index, at);
    if (position.some(Number.isNaN)) return;
    const distance = Math.hypot(position[0] - x, position[1] - y);
    const gap = distance - trial.robotRadius - trial.personRadius;
    const [step, isObject] = [Math.floor(at), trial.objects.has(name)];
    const [belief, isUnseen] = [trial.beliefs[index][step], trial.unseen?.[index][step] > 0.5];
    people.push({ name, index, position, distance, gap, belief, isObject, isUnseen });
  });
  return people.sort((a, b) => a.gap - b.gap);
}
