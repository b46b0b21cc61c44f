// Draws the game behind one plan: everybody's mixed strategy, as trajectories with weights.

// A trajectory is all its x, then all its y.
function trajectory(values, [x, y]) {
  const count = values.length / 2;
  return Array.from({ length: count }, (_, i) => [x + values[i], y + values[count + i]]);
}

// A weight of 1 is the nominal one. More ink is more weight.
function drawWeighted(scene, points, paint, weight) {
  if (weight > 0) scene.line(points, paint, Math.min(0.7 + 0.4 * weight, 3), Math.min(0.25 * weight, 0.85));
}

function drawGame(scene, trial, at, atEquilibrium) {
  const { game } = trial;
  const frame = Math.floor(at / game.stride);
  const step = frame * game.stride;
  const origin = point(trial.robot, 0, step);

  game.players.at(frame).forEach((person, player) => {
    // Between two games, a person's strategy moves along with them.
    const [then, now] = [step, at].map((when) => (person < 0 ? [0, 0] : point(trial.people, person, when)));
    const anchor = origin.map((value, axis) => value + (now[axis] - then[axis] || 0));
    const belief = person < 0 ? NaN : trial.beliefs[person][step];
    const paint = trial.objects.has(trial.names[person]) ? colour("object") : beliefColour(belief);
    game.sampleWeights.at(frame, player).forEach((weight, sample) => {
      const points = trajectory(game.samples.at(frame, player, sample), anchor);
      drawWeighted(scene, points, paint, atEquilibrium ? weight : 1);
    });
    const [nominal, settled] = [0, 1].map((which) => trajectory(game.means.at(frame, player, which), anchor));
    if (atEquilibrium) scene.line(nominal, colour("muted"), 1.3, 0.8, [4, 4]);
    scene.line(atEquilibrium ? settled : nominal, paint, 3);
  });

  const robot = point(trial.robot, 0, at);
  game.candidateWeights.at(frame).forEach((weight, candidate) => {
    const points = [robot, ...trajectory(game.candidates.at(frame, candidate), origin)];
    // Those that the game rules out stay faintly in sight.
    drawWeighted(scene, points, colour("robot"), atEquilibrium ? Math.max(Math.sqrt(weight), 0.25) : 1);
  });
}
