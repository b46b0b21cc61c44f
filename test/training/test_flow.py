import jax
import jax.numpy as jnp
import numpy as np
import optax

from imsg_ros.model.model import initial_key
from imsg_ros.model.networks.flow import FLOW_LATENT, Flow
from imsg_ros.training.social_loss import matching_errors

CONTEXTS = jnp.array([[-1.0], [1.0]])
LATENTS = np.random.default_rng(0).normal(size=(1, 2000, FLOW_LATENT))


def untrained():
    return jax.jit(Flow().init)(initial_key(0), CONTEXTS, LATENTS[:, :1])


def drawn(params):
    return np.reshape(jax.jit(Flow().apply)(params, CONTEXTS, LATENTS), (2, -1, FLOW_LATENT))


def test_an_untrained_flow_leaves_its_noise_as_it_is():
    np.testing.assert_allclose(drawn(untrained())[0], LATENTS[0], rtol=0.03)


def test_it_learns_two_modes_in_one_context_and_a_narrow_normal_in_another():
    adam, random = optax.adam(optax.cosine_decay_schedule(1e-2, 1200)), np.random.default_rng(1)

    def loss(params, targets, key):
        def velocity(points, time):
            return Flow().apply(params, CONTEXTS.repeat(32, 0), points, time, method="velocity")

        return matching_errors(velocity, targets, key).mean()

    @jax.jit
    def step(params, state, targets, number):
        gradient = jax.grad(loss)(params, targets, jax.random.key(number))
        updates, state = adam.update(gradient, state)
        return optax.apply_updates(params, updates), state

    params = untrained()
    state = adam.init(params)
    for number in range(1200):
        targets = random.normal(0, 0.5, (64, FLOW_LATENT))
        targets[:32, 0] += random.choice([-2, 2], 32)
        targets[32:] += 1
        params, state = step(params, state, targets, number)
    split, narrow = drawn(params)
    assert 0.4 < np.mean(split[:, 0] > 0) < 0.6
    assert np.mean(np.abs(split[:, 0]) < 0.7) < 0.12  # a normal of that spread has 27 % there
    np.testing.assert_allclose(narrow.mean(axis=0), 1, atol=0.15)
    np.testing.assert_allclose(narrow.std(axis=0), 0.5, atol=0.12)
