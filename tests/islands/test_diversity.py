from types import SimpleNamespace

import pytest

from htga_ray.islands import recorder


@pytest.mark.parametrize(("seconds", "values"), [(0.01, [1, 2, 3, 4]), (1, [1, 1, 2, 2])])
def test_a_slow_measurement_is_rare_and_never_holds_up_the_end(monkeypatch, seconds, values):
    calls = []
    population = SimpleNamespace(diversity=lambda: calls.append(None) or len(calls))
    monkeypatch.setattr(recorder, "time", SimpleNamespace(thread_time=lambda: seconds * len(calls)))
    meter = recorder.Diversity()
    assert [meter.of(population, now, 30) for now in (0, 9, 11, 29.5)] == values
