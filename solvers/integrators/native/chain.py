"""The chain rule, carried out once on the patterns so that only multiplications are left."""

from typing import NamedTuple

import numpy as np

ONE = 0  # the monomial that is 1


class Terms(NamedTuple):
    """Entries of a sparse matrix, each a coefficient times a monomial. Those in one place add."""

    rows: np.ndarray
    columns: np.ndarray
    coefficients: np.ndarray
    monomials: np.ndarray

    def where(self, chosen: np.ndarray) -> "Terms":
        """The terms that an index or a mask picks."""
        return Terms(*(array[chosen] for array in self))


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """`arange(start, start + count)` for each pair, joined."""
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())


def joined(parts: list[Terms]) -> Terms:
    """The terms of all parts, in order."""
    none = Terms(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0, int))
    return Terms(*map(np.concatenate, zip(none, *parts, strict=True)))


class Chain:
    """The derivatives of so many `slots` by leaves, which are what the caller takes as given.

    Where the rule multiplies two monomials, their product is a new one. Those are numbered from
    `monomials` on.
    """

    def __init__(self, slots: int, monomials: int) -> None:
        # Where each slot's derivatives are among the terms.
        self._first, self._count = np.zeros(slots, int), np.zeros(slots, int)
        self._terms = joined([])
        self.first_product = monomials
        self.products = np.empty((0, 2), int)  # the two factors of each new monomial

    def add_leaves(self, slots: np.ndarray, leaves: np.ndarray) -> None:
        """Make each of these slots the leaf of the matching number."""
        self._keep(Terms(slots, leaves, np.ones(len(slots)), np.full(len(slots), ONE)))

    def add(self, by_slots: Terms) -> None:
        """Add further slots, given their derivatives by earlier ones."""
        self._keep(self.expanded(by_slots))

    def varies(self, slots: np.ndarray) -> np.ndarray:
        """Whether each slot depends on any leaf."""
        return self._count[slots] > 0

    def of(self, slots: np.ndarray) -> Terms:
        """The derivatives by leaves, in one row for each of these slots."""
        counts = self._count[slots]
        found = self._terms.where(ranges(self._first[slots], counts))
        return found._replace(rows=np.repeat(np.arange(len(slots)), counts))

    def expanded(self, by_slots: Terms) -> Terms:
        """Derivatives by slots as derivatives by leaves, sorted by row."""
        inner = self.of(by_slots.columns)
        outer = by_slots.where(inner.rows)
        monomials = self._times(outer.monomials, inner.monomials)
        coefficients = outer.coefficients * inner.coefficients
        # Terms that differ only in their coefficients become one.
        order = np.lexsort((monomials, inner.columns, outer.rows))
        terms = Terms(outer.rows, inner.columns, coefficients, monomials).where(order)
        is_new = np.ones(len(order), bool)
        is_new[1:] = np.diff(terms.rows) | np.diff(terms.columns) | np.diff(terms.monomials)
        firsts = np.flatnonzero(is_new)
        return terms.where(firsts)._replace(
            coefficients=np.add.reduceat(terms.coefficients, firsts)
        )

    def _times(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The monomial that is the product of each pair."""
        result = np.where(left == ONE, right, left)
        is_new = (left != ONE) & (right != ONE)
        if is_new.any():
            known = self.first_product + len(self.products)
            pairs, numbers = np.unique(left[is_new] * known + right[is_new], return_inverse=True)
            result[is_new] = known + numbers
            self.products = np.vstack([self.products, np.column_stack(np.divmod(pairs, known))])
        return result

    def _keep(self, terms: Terms) -> None:
        firsts = np.flatnonzero(np.diff(terms.rows, prepend=-1))
        self._first[terms.rows[firsts]] = len(self._terms.rows) + firsts
        self._count[terms.rows[firsts]] = np.diff(firsts, append=len(terms.rows))
        self._terms = joined([self._terms, terms])
