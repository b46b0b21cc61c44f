from glob import glob

from setuptools import find_packages, setup

setup(
    name="imsg_ros",
    version="0.1.0",
    description="A ROS 2 crowd planner built on inverse mixed strategy games",
    maintainer="The imsg_ros maintainers",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=["imsg_ros*"]),
    package_data={
        "imsg_ros": ["py.typed"],
        "imsg_ros.model": ["bundled/*"],
        "imsg_ros.perception": ["detector.safetensors"],
        "imsg_ros.benchmark.report": ["page/*"],
        "imsg_ros.simulation.gazebo": ["*.sdf"],
    },
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/imsg_ros"]),
        ("share/imsg_ros", ["package.xml"]),
        ("share/imsg_ros/launch", glob("launch/*.launch.py")),
        ("share/imsg_ros/config", glob("config/*")),
        ("lib/imsg_ros", glob("scripts/libexec/*")),
    ],
    install_requires=[
        "flatbuffers>=2.0",  # which jax.export needs and does not declare
        "flax>=0.10.7",
        "jax>=0.6.2",
        "numpy>=1.26",
        "safetensors>=0.4",
        "scipy>=1.12",
        "tabulate>=0.9",
        "tqdm>=4.64",
        "transforms3d>=0.4.2",
    ],
    extras_require={
        "ros": ["ros-rclpy[fastrtps]==7.1.6", "ros-jazzy-common-interfaces"],
        "tools": [
            "backports.zstd>=1.0; python_version<'3.14'",
            "defusedxml>=0.7",
            "matplotlib>=3.6",
            "mcap>=1.2.2",
            "openpyxl>=3.1",
            "optax>=0.2.4",
            "psutil>=5.9",
            "pyrvo>=0.4.3",
            "pyyaml>=5.4",
            "rosbags>=0.11",
        ],
        "test": [
            "import-linter~=2.18",
            "mypy~=2.5.0",
            "playwright",
            "pytest",
            "pytest-xdist>=3.8",
            "ruff~=0.17.8",
        ],
    },
    entry_points={
        "console_scripts": [
            "imsg = imsg_ros.cli.main:main",
            "gazebo_node = imsg_ros.ros.process:gazebo_node",
            "planner_node = imsg_ros.ros.process:planner_node",
            "simulator_node = imsg_ros.ros.process:simulator_node",
        ]
    },
)
