"""site.toml: what a user knows of a water body that its files do not say."""

from .sections import SiteFile, read_site
from .water import with_site

__all__ = ["SiteFile", "read_site", "with_site"]
