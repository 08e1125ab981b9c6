"""How a table's numbers make frames of one length: by rows, by columns, or one after another."""

from numpy.typing import NDArray

from mbsd_hw.errors import InputError
from mbsd_hw.files.table import Table, counts_up

# Fewer values than this may count up by chance.
SURELY_LABELS = 5
# Fewer values than this may rise throughout by chance.
SURELY_RISING = 12


class WrongLength(InputError):
    """The values are sound, but do not make frames of the length that was asked for."""


def wrong_length(found: int, length: int, hints: dict[int, str], noun: str = "frame") -> str:
    hint = f"; {hints[found]}" if found in hints else ""
    return f"{found} values, but a {noun} has {length}{hint}"


def without_labels(table: Table, length: int) -> Table:
    """The table without the row and column numbers that pandas and spreadsheets add to a text."""
    if table.unit != "line" or len(table) == 1:
        return table
    width, top = int(table.widths[0]), table[0].values
    one_line_more = (len(table) - 1) % length == 0 and len(table) % length and width != length
    if counts_up(top) and (width > 2 or (one_line_more and top[0] == 0)):
        table = table.without_heading()
    if table.is_rectangle and width > 1 and counts_up(table.first_column):
        spare = width == length + 1 and len(table) != length
        if spare or (len(table) >= SURELY_LABELS and (width != length or len(table) == length)):
            table = table.without_first_column()
    return table


def arrange(table: Table, length: int, hints: dict[int, str], noun: str) -> NDArray:
    """A row for each frame. Lines are joined only where they can mean nothing else."""
    widths, (count, rest) = table.widths, divmod(len(table.values), length)
    if (widths == length).all():
        return table.values.reshape(-1, length)
    is_column = len(table) > 1 and (widths == 1).all()
    remedy = ""
    if widths[0] not in hints:
        if table.is_rectangle and len(table) == length:
            _refuse_time_column(table.array())
            if count > 1:
                table.inferred.append(f"read each column as a {noun}, {count} in all")
            return table.array().T
        if not rest and len(table.values) not in hints:
            if len(table) == 1 or is_column or table.is_list or _is_wrapped(table, count):
                frames = f"{count} {noun}s" if count > 1 else f"one {noun}"
                table.inferred.append(f"cut the {len(table.values)} values into {frames}")
                return table.values.reshape(-1, length)
            if widths.max() < length:
                remedy = f"; if the lines are only wrapped, put each {noun} on one line"
        if table.is_rectangle and not is_column and len(table) % length == 0 < widths[0] < length:
            remedy += "; if one column holds the values, name it, as FILE:column2"
    if is_column or table.is_list:
        place, found = f"the one {'column' if is_column else 'list'} has", len(table.values)
    else:
        odd = int((widths != length).argmax())
        place, found = f"{table.place(odd)}:", int(widths[odd])
    raise WrongLength(f"{place} {wrong_length(found, length, hints, noun)}{remedy}")


def _is_wrapped(table: Table, count: int) -> bool:
    """Whether each frame takes full lines and then a shorter one, which marks its end."""
    if len(table) % count or len(table) == count:
        return False
    layout = table.widths.reshape(count, -1)
    alike = (layout == layout[0]).all() and (layout[0, :-1] == layout[0, 0]).all()
    return bool(alike and layout[0, -1] < layout[0, 0])


def _refuse_time_column(array: NDArray) -> None:
    if array.shape[1] > 1 and len(array) >= SURELY_RISING and array.dtype.kind != "c":
        rising = (array[1:] > array[:-1]).all(axis=0)
        if rising.any():
            raise InputError(
                f"column {rising.argmax() + 1} rises throughout, as a time or a count does; name "
                f"the column that holds the values, as FILE:column{rising.argmin() + 1}"
            )
