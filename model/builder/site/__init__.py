"""site.toml: what a user knows of a water body that its files do not say."""

from .sections import SITE_TEMPLATE, SiteFile, read_site
from .water import with_site

__all__ = ["SITE_TEMPLATE", "SiteFile", "read_site", "with_site"]
