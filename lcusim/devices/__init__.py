"""Processors, their calibrations, and the noise layer."""

from typing import TYPE_CHECKING

from lcusim.devices.device import NATIVE_GATES, Device, calibrated_device
from lcusim.devices.loading import device_from_json, device_to_json, load_device
from lcusim.devices.noise import READOUT_TAG, add_noise
from lcusim.exports import lazy_exports

if TYPE_CHECKING:
    from lcusim.mitigation.twirling import twirl

__getattr__ = lazy_exports(__name__, {"twirl": "mitigation.twirling"})
__all__ = [
    "NATIVE_GATES",
    "READOUT_TAG",
    "Device",
    "add_noise",
    "calibrated_device",
    "device_from_json",
    "device_to_json",
    "load_device",
    "twirl",
]
