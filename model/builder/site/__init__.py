"""site.toml: what a user knows of a water body that its files do not say."""

from .rivers import with_rivers
from .sections import SITE_TEMPLATE, SiteFile, read_site
from .water import with_exchange, with_stated_water

__all__ = [
    "SITE_TEMPLATE",
    "SiteFile",
    "read_site",
    "with_exchange",
    "with_rivers",
    "with_stated_water",
]
