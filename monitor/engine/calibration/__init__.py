"""Real-time calibration of a sensor's signal against blood references."""

from monitor.engine.calibration.calibrator import Calibrator, Verdict
from monitor.engine.calibration.settings import CalibrationSettings

__all__ = ["CalibrationSettings", "Calibrator", "Verdict"]
