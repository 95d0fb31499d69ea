#!/usr/bin/env python3
"""Replays a trace of `oocldl --trace` on more cores than made it, and prints what each stage would gain.

Make the trace with as many threads as the replay has cores. A task takes its measured CPU time, and starts when all
that it waited for have ended and a core is free. Memory bandwidth and disks play no part, so the gains are ceilings.
"""

import argparse
import heapq
import json
from dataclasses import dataclass, field
from pathlib import Path

# The first pass and the refinement count as one.
STAGES = {stage: stage for stage in ("read", "analyse", "factor", "solve", "inverse")} | {"refine": "solve"}


@dataclass
class Task:
    stage: str
    seconds: float
    obstacles: int
    followers: list[int] = field(default_factory=list)


def load(path: Path) -> list[Task]:
    """The tasks in the order in which they started, which is their order of preference."""
    events = [event for event in json.loads(path.read_text())["traceEvents"] if event["ph"] == "X"]
    events.sort(key=lambda event: event["ts"])
    tasks = {
        event["args"]["id"]: Task(STAGES[event["cat"]], event["tdur"] * 1e-6, len(event["args"]["after"]))
        for event in events
    }
    for place, event in enumerate(events):
        for earlier in event["args"]["after"]:
            tasks[earlier].followers.append(place)
    return list(tasks.values())


def stage_ends(tasks: list[Task], cores: int) -> dict[str, float]:
    """When the last task of each stage ends."""
    ready = [place for place, task in enumerate(tasks) if task.obstacles == 0]
    running: list[tuple[float, int]] = []
    ends: dict[str, float] = {}
    clock = 0.0
    while ready or running:
        if ready and len(running) < cores:
            place = heapq.heappop(ready)
            heapq.heappush(running, (clock + tasks[place].seconds, place))
            continue
        clock, place = heapq.heappop(running)
        ends[tasks[place].stage] = clock
        for follower in tasks[place].followers:
            tasks[follower].obstacles -= 1
            if tasks[follower].obstacles == 0:
                heapq.heappush(ready, follower)
    return ends


@dataclass(frozen=True)
class Stage:
    work: float
    seconds: float

    @property
    def gain(self) -> float:
        return self.work / self.seconds


def replay(path: Path, cores: int) -> dict[str, Stage]:
    """The stages after reading, and all of those together."""
    tasks = load(path)
    ends = stage_ends(tasks, cores)
    start = ends.pop("read")
    previous = start
    stages = {}
    for stage, end in sorted(ends.items(), key=lambda item: item[1]):
        stages[stage] = Stage(sum(task.seconds for task in tasks if task.stage == stage), end - previous)
        previous = end
    if stages:
        stages["together"] = Stage(sum(stage.work for stage in stages.values()), previous - start)
    return stages


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trace", type=Path)
    parser.add_argument("--cores", type=int, default=32)
    arguments = parser.parse_args()
    print(f"{'stage':10}{'work, s':>10}{'replay, s':>12}{'gain':>8}")
    for name, stage in replay(arguments.trace, arguments.cores).items():
        print(f"{name:10}{stage.work:10.3f}{stage.seconds:12.3f}{stage.gain:8.1f}")


if __name__ == "__main__":
    main()
