"""Processors, their calibrations, and the noise layer."""

from lcusim.devices.device import NATIVE_GATES, Device, calibrated_device
from lcusim.devices.loading import device_from_json, device_to_json, load_device
from lcusim.devices.noise import READOUT_TAG, add_noise
from lcusim.devices.twirl import twirl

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
