"""Heart cycles as plain data: their bounds, and what can be learnt from normalised ones.

Nothing here depends on which normaliser made them.
"""

from atrialab.cycles._bounds import bounds, choose_reference
from atrialab.cycles._groups import clusters, outlier_scores
from atrialab.cycles._loops import frontal_loop, spatial_loop
from atrialab.cycles._quality import quality
from atrialab.cycles._volume import pseudo_image, stack

__all__ = [
    "bounds",
    "choose_reference",
    "clusters",
    "frontal_loop",
    "outlier_scores",
    "pseudo_image",
    "quality",
    "spatial_loop",
    "stack",
]
