"""Solve the kanban net with Storm's defaults, and print one line: value, seconds, peak bytes.

usage: storm_kanban.py TOKENS

The model is examples/models/kanban.spn in the PRISM language. Exits with status 3 where stormpy is missing.
Written for stormpy 2.0.
"""

import importlib
import pathlib
import resource
import sys
import tempfile
import time

MISSING = 3
# For each cell: the rates of a bad piece, of a good piece and of rework.
CELLS = [(0.36, 0.84, 0.3), (0.42, 0.98, 0.3), (0.39, 0.91, 0.3), (0.33, 0.77, 0.3)]
# The action, its rate, the cells that it takes a finished piece from, and those that it gives one to.
MOVES = [
    ("enter", 1.0, [], [1]),
    ("fork", 0.4, [1], [2, 3]),
    ("join", 0.5, [2, 3], [4]),
    ("leave", 0.9, [4], []),
]


def command(action: str, rate: float, inputs: list[str], outputs: list[str], tokens: int) -> str:
    """One transition of the net as a guarded command."""
    guard = [f"{place} > 0" for place in inputs] + [f"{place} < {tokens}" for place in outputs]
    update = [f"({place}' = {place} - 1)" for place in inputs] + [f"({place}' = {place} + 1)" for place in outputs]
    return f"[{action}] {' & '.join(guard)} -> {rate} : {' & '.join(update)};"


def model_text(tokens: int) -> str:
    """The net as one module, with a reward of 1 for each piece that enters."""
    places, commands = [], []
    for cell, (bad, good, back) in enumerate(CELLS, start=1):
        places.append(f"free{cell} : [0..{tokens}] init {tokens};")
        places += [f"{stage}{cell} : [0..{tokens}] init 0;" for stage in ("work", "redo", "done")]
        for rate, source, target in [(bad, "work", "redo"), (good, "work", "done"), (back, "redo", "work")]:
            commands.append(command("", rate, [f"{source}{cell}"], [f"{target}{cell}"], tokens))
    for action, rate, sources, targets in MOVES:
        inputs = [f"done{cell}" for cell in sources] + [f"free{cell}" for cell in targets]
        outputs = [f"free{cell}" for cell in sources] + [f"work{cell}" for cell in targets]
        commands.append(command(action, rate, inputs, outputs, tokens))
    reward = 'rewards "output" [enter] true : 1; endrewards'
    return "\n".join(["ctmc", "module kanban", *places, *commands, "endmodule", reward, ""])


def main() -> int:
    try:
        stormpy = importlib.import_module("stormpy")
    except ImportError:
        return MISSING
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder, "kanban.prism")
        path.write_text(model_text(int(sys.argv[1])))
        started = time.perf_counter()
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    properties = stormpy.parse_properties('R{"output"}=? [ S ]', program)
    model = stormpy.build_model(program, properties)
    value = stormpy.model_checking(model, properties[0]).get_value(model.initial_states[0])
    seconds = time.perf_counter() - started
    unit = 1 if sys.platform == "darwin" else 1024
    print(value, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit)
    return 0


if __name__ == "__main__":
    sys.exit(main())
