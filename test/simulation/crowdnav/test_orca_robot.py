import pytest

from imsg_ros.simulation.crowdnav.orca_robot import orca_episode

pytest.importorskip("pyrvo")


def test_the_first_episodes_end_as_in_the_published_log():
    episodes = [orca_episode(number) for number in range(5)]
    assert [(episode.outcome, episode.time) for episode in episodes] == [
        ("collision", 7.0),
        ("success", 9.0),
        ("success", 11.0),
        ("collision", 8.0),
        ("success", 20.5),
    ]
    scores = [episode.scores() for episode in episodes]
    assert [each.get("navigation_time") for each in scores] == [None, 9, 11, None, 20.5]
    assert [each["contact"] for each in scores] == [1, 0, 0, 1, 0]
    assert scores[1]["intrusion"] == 5 / 37
