import numpy as np
import pytest

from imsg_ros.interface.plan import Status, StopError
from imsg_ros.planning.forecaster import forecast_with
from imsg_ros.planning.jit.step_inputs import PeopleInputs

ORIGIN = np.array([500_000.0, 4_000_000.0])
TWO_OF_FOUR = PeopleInputs(
    np.ones((4, 10, 2), np.float32), None, None, None, None, None, None, np.arange(4) < 2
)


def standing(histories, samples):
    return np.tile(histories[:, None, -1:], (1, samples, 30, 1))


def test_it_works_in_the_inputs_frame_without_losing_precision():
    def drifting(histories, samples):
        assert (histories == ORIGIN + 1).all()
        return (standing(histories, samples) + 0.01).tolist()

    given = forecast_with(drifting, TWO_OF_FOUR, ORIGIN, 16, 30).given
    assert given.shape == (4, 16, 30, 2)
    np.testing.assert_allclose(given[:2], 1.01, atol=1e-6)


@pytest.mark.parametrize(
    ("forecaster", "words"),
    [
        (lambda histories, samples: 1 / 0, "ZeroDivisionError"),
        (lambda histories, samples: None, r"shape \(\), not \(2, 16, 30, 2\)"),
        (lambda *given: standing(*given)[:, :, :12], r"shape \(2, 16, 12, 2\)"),
        (lambda *given: standing(*given) * np.nan, "not finite"),
    ],
)
def test_a_fault_stops_the_robot_with_its_reason(forecaster, words):
    with pytest.raises(StopError, match=f"forecaster.*{words}") as stop:
        forecast_with(forecaster, TWO_OF_FOUR, ORIGIN, 16, 30)
    assert stop.value.status is Status.BAD_INPUT
