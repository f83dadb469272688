"""From a vehicle's plan to its `Link`, which is not yet open."""

from pathlib import Path
from typing import Any

from gateway.config.convert import convert
from gateway.config.discovery import load_class
from gateway.config.plan import Part, VehiclePlan
from gateway.links.address import Address, parse_link
from gateway.sdk.declare import options_type
from gateway.sdk.link import Link, LinkSettings


def address_of(plan: VehiclePlan) -> Address:
    provided = [plan.link_plugin.type] if plan.link_plugin else []
    return parse_link(plan.link, Path(plan.folder), provided)


def load_link(plan: VehiclePlan, **more: Any) -> Link:
    assert plan.link_plugin is not None
    settings = LinkSettings(
        plan.link.strip(), address_of(plan).path, plan.baud, plan.serial_format, Path(plan.folder),
        plan.plugin.options, **more,
    )  # fmt: skip
    return make_link(load_class("links", plan.link_plugin), plan.link_plugin, settings)


def make_link(kind: type[Link], part: Part, settings: LinkSettings) -> Link:
    return kind(
        settings, convert(part.options, options_type(kind), settings.folder, from_text=True)
    )
