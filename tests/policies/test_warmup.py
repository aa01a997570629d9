import subprocess
import sys
from pathlib import Path

SCRIPT = """
import sys
from numba.core.dispatcher import Dispatcher
from support.scenario_resources import CONSTRAINTS
from support.scenarios import FEATURES, Scenario
from support.shops import Bench
from taktd.policies.warmup import warm_repair, warm_side_repair, warm_solving

def signatures():
    modules = [module for name, module in sys.modules.items() if name.startswith("taktd.")]
    kernels = [one for module in modules for one in vars(module).values() if isinstance(one, Dispatcher)]
    return {(one.py_func.__name__, signature) for one in kernels for signature in one.signatures}

warm_repair(), warm_side_repair()
warmed = signatures()
for seed in range(3):
    scenario = Scenario(seed, {"calendars", "setups", *CONSTRAINTS})
    scenario.bench.send("policy.changed", scenario.events.now, policy={"solve": {"budget": 0}})
    scenario.run(20).schedule()
assert signatures() == warmed, signatures() - warmed

warm_solving()
warmed = signatures()
for seed, features in enumerate([set(), set(FEATURES), {"calendars", "pins"}, {"setups", "graphs", "stale"}]):
    Scenario(seed, features, "auto").run(20).schedule()
bench = Bench("objective={makespan=1,weighted_tardiness=0,flow_time=0}", "retain.freeze=0")
for number in range(8):
    bench.job(f"J{number}", 0, {"A": 9 + number, "B": 17}, {"B": 5 + number % 3, "C": 21}, {"A": 7})
print(sorted(name for name, _ in signatures() - warmed))
"""


def test_no_kernel_is_compiled_after_warming():
    """In a process of its own, where no other test has loaded a kernel."""
    tests = str(Path(__file__).parents[1])
    script = f"import sys; sys.path.append({tests!r}){SCRIPT}"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert done.stdout == "[]\n", done.stderr
