"""The pattern of the LU factors, as runs of entries that the rows of a group share."""

import numpy as np

from eqmodels.solvers.integrators.native.chain import ranges


class FactorPattern:
    """For a matrix with entries at `rows`, `columns`, taken as symmetric within each part.

    `groups` holds the first row of each group, and then the number of rows. Beyond the first
    `eliminated` rows, each must be a group of its own. A *block* is where one group's rows meet
    another's columns; it is stored whole or not at all. `Matrix` in system.h explains the results.
    """

    def __init__(
        self, groups: np.ndarray, rows: np.ndarray, columns: np.ndarray, eliminated: int
    ) -> None:
        self.groups, self.eliminated = groups, eliminated
        count, sizes = len(groups) - 1, np.diff(groups)
        diagonal = np.arange(count)
        self.group_of = np.repeat(diagonal, sizes)

        # The blocks of the factors, row by row.
        given = self.group_of[rows], self.group_of[columns]
        earlier, later = _filled(count, *given)
        begins_part = _begins_part(count, *given)
        part = np.cumsum(begins_part)
        above = self._key(earlier, later)[part[earlier] == part[later]]
        keys = [above, self._key(later, earlier), self._key(diagonal, diagonal)]
        self._keys = np.sort(np.concatenate(keys))
        row_group, column_group = np.divmod(self._keys, max(1, count))

        # Where each block's entries stand within a row, and each row's among all.
        widths = sizes[column_group]
        before = np.cumsum(widths) - widths
        self._within_row = before - before[np.searchsorted(row_group, row_group)]
        row_lengths = np.bincount(row_group, widths).astype(int)[self.group_of]
        self.row_starts = np.append(0, np.cumsum(row_lengths))
        self.entries = int(self.row_starts[-1])

        # A row's upper part begins at the diagonal, or at the first column that is not eliminated.
        first_left = np.searchsorted(groups, eliminated)
        uppers = np.searchsorted(self._keys, self._key(diagonal, np.minimum(diagonal, first_left)))
        self.upper_starts = self.row_starts[:-1] + self._within_row[uppers][self.group_of]

        # Neighbouring blocks join into one run, except across the start of the upper part.
        begins_run = (self._within_row == 0) | (np.diff(self._keys, prepend=0) != 1)
        begins_run[uppers] = True
        firsts = np.flatnonzero(begins_run)
        self.runs = np.column_stack([groups[column_group[firsts]], np.add.reduceat(widths, firsts)])
        self.lower_runs = np.searchsorted(row_group[firsts], np.arange(count + 1))
        self.upper_runs = np.searchsorted(firsts, uppers)

        panel_starts = groups[:-1][begins_part | _begins_panel(count, earlier, later)]
        self.panels = np.append(panel_starts[panel_starts < eliminated], eliminated)
        is_left = np.minimum(row_group, column_group) >= first_left
        self._left = groups[row_group[is_left]], groups[column_group[is_left]]

    def _key(self, row_group: np.ndarray, column_group: np.ndarray) -> np.ndarray:
        """One number for each block, by which they sort row by row."""
        return row_group * (len(self.groups) - 1) + column_group

    def places(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Where these entries are stored."""
        column_group = self.group_of[columns]
        block = np.searchsorted(self._keys, self._key(self.group_of[rows], column_group))
        return self.row_starts[rows] + self._within_row[block] + columns - self.groups[column_group]

    def rows_and_columns(self) -> tuple[np.ndarray, np.ndarray]:
        """Those of all entries, in the order in which they are stored."""
        run_counts = np.diff(self.lower_runs)[self.group_of]
        runs = self.runs[ranges(self.lower_runs[self.group_of], run_counts)]
        rows = np.repeat(np.arange(len(self.group_of)), np.diff(self.row_starts))
        return rows, ranges(runs[:, 0], runs[:, 1])

    def complement(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows, columns and places of the entries that elimination leaves."""
        return *self._left, self.places(*self._left)

    @property
    def multiplications(self) -> int:
        """About how many multiplications a factoring takes."""
        upper_lengths = self.row_starts[1:] - self.upper_starts
        return int((upper_lengths[: self.eliminated] ** 2).sum())


def _filled(count: int, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the entries above the diagonal, after elimination.

    Eliminating a row links all of its later columns. It is enough to hand them on to the first of
    them, which hands them on in its turn.
    """
    keys = np.minimum(rows, columns) * count + np.maximum(rows, columns)
    earlier, later = np.divmod(np.unique(keys[rows != columns]), max(1, count))
    starts = np.searchsorted(earlier, np.arange(count + 1)).tolist()
    given = later.tolist()
    reach = [set(given[starts[row] : starts[row + 1]]) for row in range(count)]
    filled: list[int] = []
    for own in reach:
        filled += own
        if own:
            first = min(own)
            reach[first] |= own - {first}
    lengths = np.array([len(own) for own in reach], int)
    return np.repeat(np.arange(count), lengths), np.array(filled, int)


def _begins_part(count: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """For each group, whether no earlier row reads it or any later one.

    In plug flow, each element begins such a part. The upper factor has no entries between parts.
    """
    furthest = np.arange(count)
    np.maximum.at(furthest, rows, columns)
    begins = np.ones(count, bool)
    begins[1:] = np.maximum.accumulate(furthest)[:-1] < np.arange(1, count)
    return begins


def _begins_panel(count: int, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    """For each group, whether its later columns differ from those of the group before."""
    # A group's later columns are among those of the first of them, so counting them will do.
    reach = np.bincount(earlier, minlength=count)
    follows = np.zeros(count, bool)
    follows[later[later == earlier + 1]] = True
    follows[1:] &= reach[:-1] == reach[1:] + 1
    return ~follows
