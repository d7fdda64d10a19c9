"""Which design to build."""

from rbd.api.base import ModelBase


class Design(ModelBase):
    pass
