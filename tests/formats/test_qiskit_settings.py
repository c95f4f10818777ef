import os

import pytest
from qiskit.transpiler import CouplingMap, generate_preset_pass_manager
from qiskit.transpiler.passes import SabreSwap
from qiskit.transpiler.preset_passmanagers import builtin_plugins

from qga.formats.qiskit.settings import default_routing


def routing_trials():
    def trials(task):
        if isinstance(task, SabreSwap):
            return task.trials
        return max(map(trials, getattr(task, "tasks", ())), default=0)

    manager = generate_preset_pass_manager(optimization_level=3, coupling_map=CouplingMap.from_line(3))
    return trials(manager.routing.to_flow_controller())


@pytest.mark.parametrize(
    ("settings", "name"),
    [(os.environ, "QISKIT_SABRE_ALL_THREADS"), (builtin_plugins.CONFIG, "sabre_all_threads")],
    ids=["variable", "file"],
)
def test_routing_does_not_depend_on_the_number_of_cores(monkeypatch, settings, name):
    with default_routing():
        usual = routing_trials()
    monkeypatch.setattr(builtin_plugins, "default_num_processes", lambda: 128)
    monkeypatch.setitem(settings, name, "TRUE")
    with default_routing():
        assert routing_trials() == usual < 128
    assert routing_trials() == 128
