"""Accelerograms in files. Each format's module has `recognises` and `channels`."""

from upcross.io.records.reading import read_record
from upcross.io.records.writing import record_bytes, write_record

__all__ = ["read_record", "record_bytes", "write_record"]
