"""Pictures and reports."""

from rbd.api.base import SystemBase


class Drawing(SystemBase):
    pass
