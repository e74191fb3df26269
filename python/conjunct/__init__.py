"""Finds the coordinations ("A, B and C") in text, and splits sentences at them.

>>> import conjunct
>>> conjunct.Parser().parse("We sell green and red apples.")[0].split()
['We sell green apples.', 'We sell red apples.']
"""

from ._native import __version__
from ._parser import Parser
from ._results import Coordination, Sentence, Span, Tree

__all__ = ["Coordination", "Parser", "Sentence", "Span", "Tree", "__version__"]
