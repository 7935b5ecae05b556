"""The links that no check can see, because the scene has no shapes for them."""

from ..scene.description import Scene


def unseen_links(scene: Scene) -> list[str]:
    """Return the links that have no collision geometry, or whose geometry could not be read.

    A link without any geometry may be a mere frame, or the carriage between two joints in one
    place. So it counts only if it has a visual, reaches to another joint, or ends a chain.
    """
    shapes = scene.with_unlisted_shapes.shapes
    solid = {shape.owner for shape in shapes}
    unread = {entry.partition(" (")[0] for entry in scene.unchecked_links}
    drawn = [visual for visual in scene.visuals if visual.name not in solid]
    known = {shape.body for shape in shapes} | {visual.body for visual in drawn}
    names = [visual.name for visual in drawn if visual.name not in unread]
    for body, joint in enumerate(scene.bodies):
        offsets = [child.placement[:3, 3].any() for child in scene.bodies if child.parent == body]
        if body not in known and joint.link not in unread and (any(offsets) or not offsets):
            names.append(joint.link or f"the link that {joint.name} moves")
    return [*dict.fromkeys(names), *scene.unchecked_links]
