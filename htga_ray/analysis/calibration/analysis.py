"""All that follows from a calibration's record."""

from functools import cached_property

import numpy as np

from htga_ray.analysis.calibration.confirmation import Confirmation, confirmations
from htga_ray.analysis.calibration.record import Record
from htga_ray.analysis.calibration.responses import array_responses, predicted, signal_to_noise
from htga_ray.analysis.calibration.variance import aliases, analyse_variance


class CalibrationAnalysis:
    """Ratios are signal-to-noise ratios. Excesses are mean responses, in percent above 1."""

    def __init__(self, record: Record) -> None:
        self.record, self.array = record, np.array(record.layout.rows)
        self.levels = record.layout.level_names()
        responses = array_responses(record)
        _, self.num_instances, self.num_seeds = responses.shape
        ratios = signal_to_noise(responses, axis=(1, 2))
        excesses = 100 * (responses.mean(axis=(1, 2)) - 1)
        self.ratios, self.default_ratio = ratios[:-1], float(ratios[-1])
        self.excesses, self.default_excess = excesses[:-1], float(excesses[-1])
        self.predicted_ratio = predicted(self.array, self.ratios, record.chosen)
        self.variance = analyse_variance(self.array, responses[:-1])
        self.aliases = aliases(self.array)

    @cached_property
    def confirmations(self) -> list[Confirmation]:
        return confirmations(self.record)
