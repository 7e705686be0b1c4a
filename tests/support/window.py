"""Stand-ins for what only a window has. Without one, Blender calls no `invoke`, `modal` or `draw`.

The classes' own code runs on them, against the real scene. `make test-window` clicks in a real one.
"""

import inspect
import time
from types import SimpleNamespace
from unittest.mock import Mock

import bpy

ICONS = set(bpy.types.UILayout.bl_rna.functions["label"].parameters["icon"].enum_items.keys())
CONTAINERS = ("row", "column", "box", "split", "grid_flow")


def find_operator(idname):
    category, name = idname.split(".")
    return getattr(getattr(bpy.ops, category), name).get_rna_type()


class Instance:
    """An instance of an operator or a panel, which only Blender could make."""

    def __init__(self, cls, **attributes):
        self.__dict__.update(_cls=cls, **attributes)

    __class__ = property(lambda self: self._cls)  # by which super() accepts it

    def __getattr__(self, name):
        found = inspect.getattr_static(self._cls, name)
        return found.__get__(self, self._cls) if hasattr(found, "__get__") else found


class Operator(Instance):
    """An operator as a click starts it."""

    def __init__(self, name, **given):
        rna = find_operator(f"terralapse.{name}")
        defaults = {each.identifier: getattr(each, "default", []) for each in rna.properties}
        options = SimpleNamespace(is_invoke=True, is_repeat=False, is_repeat_last=False)
        cls = bpy.types.Operator.bl_rna_get_subclass_py(rna.identifier)
        super().__init__(cls, **(defaults | given), properties=self, options=options, bl_rna=rna, reports=[])
        self.layout, self.is_property_set = Layout(), given.__contains__

    def report(self, kind, text):
        self.reports.append((*kind, text))


class Context:
    """The real context, with a window that only notes what is asked of it."""

    def __init__(self):
        self.window_manager, self.window, self.workspace, self.region = Mock(), Mock(), Mock(), None
        self.space_data = next(s for a in bpy.data.screens["Layout"].areas for s in a.spaces if s.type == "VIEW_3D")

    def __getattr__(self, name):
        return getattr(bpy.context, name)


def send(operator, context, kind):
    return operator.modal(context, SimpleNamespace(type=kind))


def wait_for(operator, context):
    """Send timer events, as the window would, until the operator ends."""
    deadline = time.monotonic() + 120
    while (status := send(operator, context, "TIMER")) == {"RUNNING_MODAL"}:
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return status


class Button:
    def __init__(self, idname, **terms):
        self.__dict__.update(idname=idname, rna=find_operator(idname), set={}, **terms)

    def __setattr__(self, name, value):
        declared = self.rna.properties[name]
        assert declared.type != "ENUM" or value in declared.enum_items, (self.idname, name, value)
        self.set[name] = value


class Layout:
    """Notes what is drawn, with every fold open, and refuses what Blender would not know."""

    def __init__(self):
        self.buttons, self.properties, self.labels = [], [], []

    def __setattr__(self, name, value):
        assert name in ("buttons", "properties", "labels") or name in bpy.types.UILayout.bl_rna.properties
        self.__dict__[name] = value

    def __getattr__(self, method):
        parameters = bpy.types.UILayout.bl_rna.functions[method].parameters

        def call(*given, **terms):
            assert set(terms) <= set(parameters.keys()) and terms.get("icon", "NONE") in ICONS, (method, terms)
            if method == "operator":
                self.buttons.append(Button(given[0], **terms))
                return self.buttons[-1]
            if method == "label":
                self.labels.append(terms["text"])
            elif method.startswith("prop"):
                holder, name = given[:2]
                assert name[2:-2] in holder if name.startswith("[") else name in holder.bl_rna.properties, name
                self.properties.append(name.removesuffix("_text"))
            elif method == "template_list":
                assert hasattr(bpy.types, given[0]) and hasattr(given[2], given[3]) and hasattr(given[4], given[5])
            return (self, self) if method == "panel" else self if method in CONTAINERS else None

        return call
