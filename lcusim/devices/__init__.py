"""Processors, their calibrations, and the noise layer."""

from lcusim.devices.device import NATIVE_GATES, Device, calibrated_device, load_device

__all__ = ["NATIVE_GATES", "Device", "calibrated_device", "load_device"]
