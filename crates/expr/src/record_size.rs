//! Whether what a function gave can be a record.

use pairdd_value::{Column, MAX_DEPTH, MAX_RECORD_BYTES, Val};

use crate::context::Context;

/// More than any value's encoding takes, apart from its contents.
const VALUE_BYTES: usize = 16;

/// The rows that may be too deep or too large to be records fall back.
pub fn check_records(cx: &Context<'_>, column: Column<'_>) {
    check_part(cx, column, MAX_DEPTH, MAX_RECORD_BYTES / 2);
}

fn check_part(cx: &Context<'_>, column: Column<'_>, depth: usize, bytes: usize) {
    match column {
        Column::Tuple(parts) if depth > 0 => {
            parts.iter().for_each(|&part| check_part(cx, part, depth - 1, bytes / parts.len()));
        }
        Column::Record(fields) if depth > 0 => {
            fields.iter().for_each(|&(_, part)| check_part(cx, part, depth - 1, bytes / fields.len()));
        }
        Column::Const(value) if spend(value, depth, bytes).is_some() => {}
        Column::Vals(values) if all(values, |value| matches!(value, Val::Str(text) if text.get().len() <= bytes)) => {}
        Column::Vals(values) if all(values, |value| matches!(value, Val::Num(_))) => {}
        Column::Vals(values) => {
            (0..values.len())
                .filter(|&row| spend(values[row], depth, bytes).is_none())
                .for_each(|row| cx.fall_back(row));
        }
        _ => drop(cx.fall_back_all()),
    }
}

/// Unrolled, since this pass is all that some columns cost.
#[inline(always)]
fn all(values: &[Val<'_>], test: impl Fn(&Val<'_>) -> bool) -> bool {
    let (groups, rest) = values.as_chunks::<8>();
    groups.iter().all(|group| group.iter().all(&test)) && rest.iter().all(test)
}

/// What is left of `bytes` after `value`.
fn spend(value: Val<'_>, depth: usize, bytes: usize) -> Option<usize> {
    let bytes = bytes.checked_sub(VALUE_BYTES)?;
    match value {
        Val::Str(text) => bytes.checked_sub(text.get().len()),
        Val::Opaque(encoding) => bytes.checked_sub(encoding.get().len()),
        Val::Arr(items) => {
            let depth = depth.checked_sub(1)?;
            items.get().iter().try_fold(bytes, |bytes, &item| spend(item, depth, bytes))
        }
        Val::Obj(fields) => {
            let depth = depth.checked_sub(1)?;
            let mut fields = fields.get().iter();
            fields.try_fold(bytes, |bytes, &(name, value)| spend(value, depth, bytes.checked_sub(name.get().len())?))
        }
        _ => Some(bytes),
    }
}
