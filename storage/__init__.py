"""Bytes: run folders, and users' tables and graphs. It knows no model."""

from storage.errors import BadInput, WorkFailed

__all__ = ["BadInput", "WorkFailed"]
