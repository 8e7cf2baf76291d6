//! Many values at once. A column of arrays or objects of one shape is held part by part, so that building a pair
//! or reading a field costs nothing per row.

use crate::{Arena, Text, Val, encode, encode_array_header, encode_object_header, encode_str};

#[derive(Clone, Copy, Debug)]
pub enum Column<'a> {
    /// The same value in every row.
    Const(Val<'a>),
    Vals(&'a [Val<'a>]),
    /// Arrays of one length: a column for each position.
    Tuple(&'a [Column<'a>]),
    /// Objects with the same fields in the same order: a column for each.
    Record(&'a [(Text<'a>, Column<'a>)]),
}

/// The unit of work: some thousands of records.
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a> {
    pub len: usize,
    pub column: Column<'a>,
    /// The buffer that most strings point into, or empty. A kernel may read past a string's end within it.
    pub backing: &'a [u8],
}

impl<'a> Batch<'a> {
    pub fn new(len: usize, column: Column<'a>) -> Self {
        Self { len, column, backing: &[] }
    }

    pub fn of(rows: &'a [Val<'a>]) -> Self {
        Self::new(rows.len(), Column::Vals(rows))
    }

    /// Other values for the same rows.
    pub fn with(self, column: Column<'a>) -> Self {
        Self { column, ..self }
    }

    /// The given rows, in the given order.
    pub fn gather(self, rows: &[u32], arena: &'a Arena) -> Self {
        Self { len: rows.len(), column: self.column.gather(rows, arena), backing: self.backing }
    }

    /// Every record as one value.
    pub fn rows(self, arena: &'a Arena) -> &'a [Val<'a>] {
        self.column.vals(self.len, arena)
    }

    /// Appends every record to `out`.
    pub fn encode(self, out: &mut Vec<u8>) {
        (0..self.len).for_each(|row| self.column.encode_row(row, out));
    }

    /// The keys and the values, or the first row that is not a pair.
    pub fn split_pairs(self, arena: &'a Arena) -> Result<(Self, Self), usize> {
        if let Column::Tuple(&[keys, values]) = self.column {
            return Ok((self.with(keys), self.with(values)));
        }
        let keys = arena.alloc_slice_fill_copy(self.len, Val::Undefined);
        let values = arena.alloc_slice_fill_copy(self.len, Val::Undefined);
        for (row, record) in self.rows(arena).iter().enumerate() {
            let Val::Arr(items) = record else { return Err(row) };
            let &[key, value] = items.get() else { return Err(row) };
            (keys[row], values[row]) = (key, value);
        }
        Ok((self.with(Column::Vals(keys)), self.with(Column::Vals(values))))
    }
}

impl<'a> Column<'a> {
    pub fn pair(first: Self, second: Self, arena: &'a Arena) -> Self {
        Self::Tuple(arena.alloc([first, second]))
    }

    /// The value in one row.
    #[inline]
    pub fn get(self, row: usize, arena: &'a Arena) -> Val<'a> {
        match self {
            Self::Const(value) => value,
            Self::Vals(values) => values[row],
            Self::Tuple(parts) => {
                Val::array(arena.alloc_slice_fill_iter(parts.iter().map(|part| part.get(row, arena))))
            }
            Self::Record(fields) => Val::object(
                arena.alloc_slice_fill_iter(fields.iter().map(|(name, part)| (*name, part.get(row, arena)))),
            ),
        }
    }

    /// The values in the first `len` rows.
    pub fn vals(self, len: usize, arena: &'a Arena) -> &'a [Val<'a>] {
        match self {
            Self::Vals(values) => &values[..len],
            Self::Const(value) => arena.alloc_slice_fill_copy(len, value),
            _ => arena.alloc_slice_fill_with(len, |row| self.get(row, arena)),
        }
    }

    /// The given rows, in the given order.
    pub fn gather(self, rows: &[u32], arena: &'a Arena) -> Self {
        match self {
            Self::Const(_) => self,
            Self::Vals(values) => Self::Vals(arena.alloc_slice_fill_iter(rows.iter().map(|&row| values[row as usize]))),
            Self::Tuple(parts) => {
                Self::Tuple(arena.alloc_slice_fill_iter(parts.iter().map(|part| part.gather(rows, arena))))
            }
            Self::Record(fields) => Self::Record(
                arena.alloc_slice_fill_iter(fields.iter().map(|(name, part)| (*name, part.gather(rows, arena)))),
            ),
        }
    }

    /// Appends the value in one row to `out`.
    #[inline]
    pub fn encode_row(&self, row: usize, out: &mut Vec<u8>) {
        match self {
            Self::Const(value) => encode(*value, out),
            Self::Vals(values) => encode(values[row], out),
            _ => self.encode_parts(row, out),
        }
    }

    fn encode_parts(&self, row: usize, out: &mut Vec<u8>) {
        match self {
            Self::Tuple(parts) => {
                encode_array_header(parts.len(), out);
                parts.iter().for_each(|part| part.encode_row(row, out));
            }
            Self::Record(fields) => {
                encode_object_header(fields.len(), out);
                for (name, part) in *fields {
                    encode_str(name.get(), out);
                    part.encode_row(row, out);
                }
            }
            Self::Const(_) | Self::Vals(_) => unreachable!("a flat column has no parts"),
        }
    }
}
