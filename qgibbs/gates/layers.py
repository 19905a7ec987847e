"""Ordering operations so that those on different qubits can run at once."""

from collections.abc import Callable, Collection, Iterable
from typing import TypeVar

Item = TypeVar("Item")


def in_layers(items: Iterable[Item], qubits: Callable[[Item], Collection[int]]) -> list[Item]:
    """Layer by layer, with each item in the first layer in which its qubits are free."""
    busy: list[set[int]] = []
    layers: list[list[Item]] = []
    for item in items:
        own = qubits(item)
        index = next((n for n, taken in enumerate(busy) if taken.isdisjoint(own)), len(busy))
        if index == len(busy):
            busy.append(set())
            layers.append([])
        busy[index].update(own)
        layers[index].append(item)
    return [item for layer in layers for item in layer]
