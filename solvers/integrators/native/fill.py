"""The pattern of the LU factors, as runs of entries that the rows of a group share."""

import numpy as np


class FactorPattern:
    """For a matrix with entries at `rows`, `columns`, taken as symmetric between groups.

    Beyond the first `eliminated` rows, each must be a group of its own.
    """

    def __init__(
        self, groups: np.ndarray, rows: np.ndarray, columns: np.ndarray, eliminated: int
    ) -> None:
        self.groups, self.eliminated = groups, eliminated
        count, sizes = len(groups) - 1, np.diff(groups)
        self.group_of = np.repeat(np.arange(count), sizes)
        earlier, later = _filled(count, self.group_of[rows], self.group_of[columns])
        diagonal = np.arange(count)
        self._keys = np.sort(
            np.concatenate(
                [earlier * count + later, later * count + earlier, diagonal * (count + 1)]
            )
        )
        row_group, column_group = np.divmod(self._keys, max(1, count))
        widths = sizes[column_group]
        before = np.cumsum(widths) - widths
        self._within_row = before - before[np.searchsorted(row_group, row_group)]
        lengths = np.bincount(row_group, widths).astype(int)[self.group_of]
        self.row_starts = np.append(0, np.cumsum(lengths))
        self.entries = int(self.row_starts[-1])
        border = np.searchsorted(groups, eliminated)
        uppers = np.searchsorted(self._keys, diagonal * count + np.minimum(diagonal, border))
        self.upper_starts = self.row_starts[:-1] + self._within_row[uppers][self.group_of]
        begins_run = (self._within_row == 0) | (np.diff(self._keys, prepend=0) != 1)
        begins_run[uppers] = True
        firsts = np.flatnonzero(begins_run)
        self.runs = np.column_stack([groups[column_group[firsts]], np.add.reduceat(widths, firsts)])
        self.lower_runs = np.searchsorted(row_group[firsts], np.arange(count + 1))
        self.upper_runs = np.searchsorted(firsts, uppers)
        # A group's later columns are among those of the first of them, so counting them will do.
        reach = np.bincount(earlier, minlength=count)
        goes_on = np.isin(diagonal[1:], later[later == earlier + 1]) & (reach[:-1] == reach[1:] + 1)
        starts = groups[:-1][np.append(True, ~goes_on)[:count]]
        self.panels = np.append(starts[starts < eliminated], eliminated)
        is_left = np.minimum(row_group, column_group) >= border
        self._left = groups[row_group[is_left]], groups[column_group[is_left]]

    def places(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Where these entries are stored."""
        column_group = self.group_of[columns]
        block = np.searchsorted(
            self._keys, self.group_of[rows] * (len(self.groups) - 1) + column_group
        )
        return self.row_starts[rows] + self._within_row[block] + columns - self.groups[column_group]

    def complement(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows, columns and places of the entries that elimination leaves."""
        return *self._left, self.places(*self._left)

    @property
    def multiplications(self) -> int:
        """About how many a factoring takes."""
        uppers = self.row_starts[1:] - self.upper_starts
        return int((uppers[: self.eliminated] ** 2).sum())


def _filled(count: int, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs above the diagonal after elimination: each row passes its own to its first one."""
    keys = np.unique(
        (np.minimum(rows, columns) * count + np.maximum(rows, columns))[rows != columns]
    )
    earlier, later = np.divmod(keys, max(1, count))
    starts, others = np.searchsorted(earlier, np.arange(count + 1)).tolist(), later.tolist()
    reach = [set(others[starts[i] : starts[i + 1]]) for i in range(count)]
    for own in reach:
        if own:
            parent = min(own)
            reach[parent] |= own - {parent}
    sizes = np.array([len(own) for own in reach], int)
    return np.repeat(np.arange(count), sizes), np.fromiter((j for own in reach for j in own), int)
