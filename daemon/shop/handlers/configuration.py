"""`shop.configured`."""

from ....schemas.events import Envelope, ShopConfigured
from ..layout import Layout
from ..progress import bank
from ..settling import settle
from ..shop import Shop


def combined(config: ShopConfigured, event: ShopConfigured) -> ShopConfigured:
    """The configuration with the fields that the event names."""
    named = (event.model_fields_set & ShopConfigured.model_fields.keys()) - Envelope.model_fields.keys()
    return config.model_copy(update={name: getattr(event, name) for name in named})


def configure(shop: Shop, event: ShopConfigured) -> None:
    """Replace the layout. What has happened so far stays as the old one had it."""
    layout = Layout(combined(shop.layout.config, event))
    for operation in [
        operation for line in shop.lines.values() for operation in line if shop.has_begun(operation)
    ]:
        if not shop.is_finished(operation):
            bank(shop, operation)
        if layout.reported:
            operation.started, operation.completed = True, shop.is_finished(operation)
            shop.touch(shop.jobs[operation.job])
    shop.configure(layout)
    for machine in layout.config.machines or ():
        shop.machine(machine.id)
    for job in shop.jobs.values():
        for operation in job.operations:
            if operation.held_on and not layout.has(operation.held_on) and not shop.is_finished(operation):
                shop.discard(operation, "reconfigured")
    settle(shop, "reconfigured")
