"""Warnings about a set of members that can be given before any of them runs."""

from dataclasses import replace

import numpy as np

from ..declaration.catalogue import Setting
from ..declaration.conditions import ALWAYS, NEVER
from ..declaration.fields import Switch
from ..members.workspace import Workspace


def advise(workspace: Workspace) -> list[str]:
    """Settings that cannot act, options that duplicate each other, and doubtful combinations."""
    model, catalogue = workspace.setup.model, workspace.setup.catalogue
    found = []
    members = workspace.members
    for name in dict.fromkeys([*members.values, *(n for each in members.scenarios for n in each)]):
        if reason := why_inert(workspace, name, catalogue.setting(name)):
            found.append(f"{name} cannot act: {reason}")
    for duplicate in model.duplicates:
        chosen = workspace.per_member(getattr(workspace.p, duplicate.switch)).ravel()
        if np.isin(duplicate.options, chosen).all() and workspace.holds(duplicate.when).all():
            names = catalogue.switches[duplicate.switch].options
            first, second = (f"{option} ({names[option]})" for option in duplicate.options)
            because = "" if duplicate.when is ALWAYS else f", because {duplicate.when.text}"
            found.append(
                f"{duplicate.switch} options {first} and {second} duplicate each other{because}"
            )
    found += [caution.text for caution in model.cautions if workspace.holds(caution.when).any()]
    if workspace.setup.reproduce_epa and not model.is_epas:
        found.append(
            f"{model.title} is not one of EPA's models, so --reproduce-epa (reproduce_epa in an "
            "experiment file) only gives it the defects of EPA's transport and forcing"
            + ", and its own that have ids"
            * bool(model.defect_letter)
        )
    flows = workspace.setup.forcing.flow_check
    if flows and workspace.p.flow_scale.any():
        found += flows.warnings(workspace.setup.keep_uniform)
    return found


def why_inert(workspace: Workspace, name: str, setting: Setting) -> str | None:
    """Why the setting of this name acts in none of the members, if it does not."""
    setup, members = workspace.setup, workspace.members
    fixed = name in members.values and np.ptp(members.values[name]) == 0
    if fixed and isinstance(setting.field, Switch):
        return None
    if any(setup.catalogue.setting(tie.leader) == setting for tie in members.ties.values()):
        return None
    conditions = [setup.catalogue.acts(entry) for entry in setting.entries]
    if not any(workspace.holds(condition).any() for condition in conditions):
        if conditions[0] is NEVER:
            return "no equation uses it"
        return f"it acts only when {conditions[0].text}, and that holds for no member"
    if name in members.relative:
        others = {other: values for other, values in members.values.items() if other != name}
        unchanged = Workspace(setup, replace(members, values=others))
        record = unchanged.water if setting.is_initial else unchanged.p
        if not any(np.any(record[entry.slot.offset]) for entry in setting.entries):
            return "it is relative, and the case's own value is 0"
    return None
