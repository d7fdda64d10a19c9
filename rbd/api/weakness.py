"""Why a system fails."""

from rbd.api.base import SystemBase


class Weakness(SystemBase):
    pass
