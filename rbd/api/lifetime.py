"""How long a system lasts."""

from rbd.api.base import SystemBase


class Lifetime(SystemBase):
    pass
