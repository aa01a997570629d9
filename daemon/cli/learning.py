"""`taktd train`."""

import json
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Option

from ...schemas.errors import InputError
from ...schemas.policy import Policy
from . import flags, terminal

_HELD_OUT = 6
"""One shop in this many is kept out of training, to score the model."""


def train(
    output: Annotated[
        Path, Option("--output", "-o", help="The model; its card is written beside it, as .json.")
    ] = Path("fixer.onnx"),
    shops: Annotated[int, Option(min=2, help="How many generated shops give windows.")] = 120,
    epochs: Annotated[int, Option(min=1)] = 12,
    seed: flags.Seed = 0,
) -> None:
    """Train the fixing network on windows of simulated shops. Needs the extra `learn`."""
    if missing := [name for name in ("torch", "onnx", "onnxscript") if find_spec(name) is None]:
        raise InputError(
            f"training needs {missing[0]}: install taktd with its extra, as in pip install '.[learn]'"
        )
    if output.suffix != ".onnx":
        raise InputError(f"--output must end in .onnx, not {output.name!r}")
    terminal.require_apart(flags.STANDARD_STREAM, output)

    from ...policies.fix.inputs import FORMAT
    from ...policies.fix.learned import Learned
    from ...policies.learning.fitting import export, fit
    from ...policies.warming import warm_search
    from ..training.generated import collect, scores

    with terminal.loading_kernels():
        warm_search()
    with terminal.progress() as bars:
        by_shop = list(bars.track(collect(shops, seed), total=shops, description="Labelling windows"))
        taught = [
            example for number, examples in enumerate(by_shop) if number % _HELD_OUT for example in examples
        ]
        unseen = [example for examples in by_shop[::_HELD_OUT] for example in examples]
        bar = bars.add_task("Training", total=epochs)
        export(fit(taught, epochs, seed, lambda: bars.advance(bar)), taught[0].inputs, output)
    threshold = Policy().fix.threshold
    figures = scores(Learned(threshold, output), unseen, threshold)
    card = {
        "v": FORMAT,
        "command": f"taktd train --shops {shops} --epochs {epochs} --seed {seed}",
        "data": "Windows of generated shops, labelled by the look-ahead oracle",
        "windows": {"training": len(taught), "held_out": len(unseen)},
        "threshold": threshold,
        "held_out": figures,
    }
    output.with_suffix(".json").write_text(json.dumps(card, indent=2) + "\n")
    terminal.summarise(f"Wrote {output}; on {len(unseen):,} windows of unseen shops", figures)
