"""The console: one page in a browser that shows a controller and works it through the link."""

from trigpoint.console.access import Access
from trigpoint.console.console import Console
from trigpoint.console.server import ConsoleServer, WebOptions, serving

__all__ = ["Access", "Console", "ConsoleServer", "WebOptions", "serving"]
