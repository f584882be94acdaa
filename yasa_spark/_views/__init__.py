"""Query an output's tables and views by name."""

from yasa_spark._views.registry import create_views, register_views

__all__ = ["create_views", "register_views"]
