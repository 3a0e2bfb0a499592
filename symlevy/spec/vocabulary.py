"""The constructors that Python, model files and the command line share."""

from symlevy import registry
from symlevy.syntax.component import Component

_ROOMS = ("symlevy.laws.", "symlevy.inputs.", "symlevy.off.")
CONSTRUCTORS: dict[str, type[Component]] = {
    name: registry.find(name) for name, home in registry.HOMES.items() if home.startswith(_ROOMS)
}
