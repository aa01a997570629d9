"""`taktd train`."""

import hashlib
import json
import shlex
from collections.abc import Callable
from enum import StrEnum
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from rich.console import Console
from rich.table import Table
from typer import Argument, Option

from ...schemas.errors import InputError
from ...schemas.jsonlines import split_messages
from ...schemas.text import read_bytes
from ..settings import load_settings
from . import flags, terminal

if TYPE_CHECKING:
    from numpy.random import Generator

    from ...policies.learning.pipeline import Trained, Training
    from ...policies.learning.trainable import Trainable
    from ...policies.learning.workspace import Workspace
    from ..shop.shop import Defaults

Messages = list[tuple[int, bytes]]


class Network(StrEnum):
    """What can be trained."""

    FIXER = "fixer"
    SELECTOR = "selector"
    SEQUENCER = "sequencer"


def train(
    network: Annotated[Network, Argument(help="The network to train.")] = Network.FIXER,
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", help="The model, by default NETWORK.onnx. Its card goes beside it, as .json."
        ),
    ] = None,
    events: Annotated[
        Path | None,
        Option(help="Learn from this file of events instead of generated shops; - is standard input."),
    ] = None,
    shops: Annotated[
        int | None,
        Option(min=2, max=100_000, help="How many generated shops, or stretches of --events, give examples."),
    ] = None,
    epochs: Annotated[int | None, Option(min=1, max=100_000, help="Passes over the examples.")] = None,
    seed: flags.Seed = 0,
    restart: Annotated[bool, Option("--restart", help="Discard the work of an earlier run.")] = False,
    keep: Annotated[bool, Option("--keep", help="Keep the labels, for a run with other --epochs.")] = False,
    models: flags.Models = None,
    policy: flags.PolicyFile = None,
    assignments: flags.Assignments = None,
    config: flags.Config = None,
) -> None:
    """Label examples, train a network, score it and export it. Needs the extra `learn`.

    A run that was interrupted goes on when the command is repeated.
    """
    output, settings = output or Path(f"{network}.onnx"), load_settings(config, models=models, policy=policy)
    _require_torch_and_paths(events, output)
    messages = None if events is None else split_messages(read_bytes(events, settings.limits))
    defaults = flags.defaults_of(settings, assignments)

    from ...policies.learning.pipeline import Training
    from ...policies.learning.workspace import begun_format, workspace

    folder = output.with_suffix(".work")
    trainable = _trainable(network, defaults, events is not None, None if restart else begun_format(folder))
    shops, epochs = shops or trainable.shops, epochs or trainable.epochs
    source = trainable.generated if messages is None else _recorded(trainable, messages, defaults, shops)
    labelling = {"network": network, "format": trainable.kind.formats[-1], "--shops": shops, "--seed": seed}
    given: list[tuple[str, object]] = [("--events", events), ("--config", config), ("--policy", policy)]
    given += [("--set", one) for one in assignments or ()]
    given += [("--shops", shops), ("--epochs", epochs), ("--seed", seed)]
    origin = _origin(messages, defaults)
    with workspace(folder, labelling | origin, restart=restart, keep=keep) as work:
        trained = _train_with_progress(Training(trainable, source, shops, epochs, seed), work)
        data = f"{trainable.data}, from {'generated shops' if events is None else 'recorded events'}"
        _publish(trained, output, {"command": _command(network, given), "data": data})


def _require_torch_and_paths(events: Path | None, output: Path) -> None:
    if missing := [name for name in ("torch", "onnx", "onnxscript") if find_spec(name) is None]:
        raise InputError(
            f"training needs {missing[0]}: install taktd with its extra, as in pip install '.[learn]'"
        )
    if output.suffix != ".onnx":
        raise InputError(f"--output must end in .onnx, not {output.name!r}")
    terminal.require_apart(events or flags.STANDARD_STREAM, output, output.with_suffix(".json"))


def _trainable(network: Network, defaults: "Defaults", own: bool, begun: object) -> "Trainable[Any]":
    from ...policies.fix.inputs import FORMAT
    from ...policies.learning.selector.training import TrainableSelector
    from ...policies.learning.sequencer.training import TrainableSequencer
    from ..training.trainable_fixer import TrainableFixer

    if network is Network.SELECTOR:
        return TrainableSelector()
    if network is Network.SEQUENCER:
        return TrainableSequencer()
    return TrainableFixer(defaults.policy.fix.threshold, replace=own, form=2 if begun == 2 else FORMAT)


def _recorded(
    trainable: "Trainable[Any]", messages: Messages, defaults: "Defaults", stretches: int
) -> Callable[[int, "Generator"], list[Any]]:
    from ..training.recorded_shops import Recording

    recording = Recording(messages, defaults, stretches, lambda one: terminal.tell_rejections(one.rejections))
    return lambda stretch, random: [
        example
        for moment in recording.moments(stretch, random)
        for example in trainable.labelled(*moment, random)
    ]


def _origin(messages: Messages | None, defaults: "Defaults") -> dict[str, object]:
    """Digests of what the labels depend on, besides the flags."""
    if messages is None:
        return {"--events": None}
    contents = b"\n".join(message for _, message in messages), defaults.policy.model_dump_json().encode()
    events, policy = (hashlib.sha256(content).hexdigest()[:16] for content in contents)
    return {"--events": f"of digest {events}", "a policy": f"of digest {policy}"}


def _command(network: Network, given: list[tuple[str, object]]) -> str:
    """The command for the card, which is passed around, and so names files without their folders."""
    words = ["taktd", "train", network.value]
    for flag, value in given:
        words += [] if value is None else [flag, value.name if isinstance(value, Path) else str(value)]
    return shlex.join(words)


def _train_with_progress(training: "Training[Any]", work: "Workspace") -> "Trained":
    from ...policies.warmup import warm_search

    with terminal.loading_kernels():
        warm_search()
    with terminal.progress() as bars:
        labelling = bars.add_task("Labelling", total=training.shards)
        fitting = bars.add_task("Training", total=training.epochs)
        return training.run(
            work,
            lambda done: bars.update(labelling, completed=done),
            lambda done: bars.update(fitting, completed=done),
        )


def _publish(trained: "Trained", output: Path, provenance: dict[str, str]) -> None:
    """Write the model and its card, and print the scores."""
    from ...policies.learning.workspace import write_whole

    card = {
        "v": trained.model.format,
        **provenance,
        "sha256": hashlib.sha256(trained.model.content).hexdigest(),
        "windows": {"training": trained.taught, "held_out": trained.held_out},
        "held_out": trained.scores,
    }
    write_whole(output, trained.model.content)
    write_whole(output.with_suffix(".json"), json.dumps(card, indent=2).encode() + b"\n")
    figures = {name: value for name, value in trained.scores.items() if not isinstance(value, list)}
    terminal.summarise(f"Wrote {output}; on {trained.held_out:,} examples kept out of training", figures)
    for rows in (value for value in trained.scores.values() if isinstance(value, list)):
        table = Table(*(name.replace("_", " ") for name in rows[0]), box=None, padding=(0, 0, 0, 2))
        for row in rows:
            table.add_row(*map(str, row.values()))
        Console(width=100).print("", table)
