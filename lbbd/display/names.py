"""What places are called wherever a planner or a driver reads of them."""

from collections import Counter

from lbbd.problem.instance import Instance


def labels(instance: Instance) -> dict[str, str]:
    """Each place's name by id. Where two share a name, the id tells a driver which is meant."""
    names = {place.id: " ".join((place.name or place.id).split()) for place in instance.places}
    uses = Counter(names.values())
    return {id_: name if uses[name] == 1 else f"{name} ({id_})" for id_, name in names.items()}


def labels_with_ids(instance: Instance) -> dict[str, str]:
    """For a terminal, where the reader may go on to type the id."""
    names = {place.id: " ".join((place.name or place.id).split()) for place in instance.places}
    return {id_: id_ if name == id_ else f"{id_} ({name})" for id_, name in names.items()}
