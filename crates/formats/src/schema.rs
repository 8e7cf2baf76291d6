//! Inferring the types of CSV columns. All the input is read, so that no late value can contradict a type.

use std::{
    collections::BTreeMap,
    sync::atomic::{AtomicUsize, Ordering},
    thread,
};

use pairdd_storage::Result;
use pairdd_value::{Arena, Column, Val};

use crate::{
    ReadFormat, Split,
    records::Mode,
    types::{Candidates, ColumnType},
};

type Schema = BTreeMap<String, Candidates>;

/// The columns that have no type of the user's, and are more than strings.
pub fn infer(format: &ReadFormat, splits: &[Split]) -> Result<Vec<ColumnType>> {
    let mode = if format.mode == Mode::Permissive { Mode::DropMalformed } else { format.mode };
    let (format, next) = (&ReadFormat { mode, ..format.clone() }, &AtomicUsize::new(0));
    let work = || {
        let mut schema = Schema::new();
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(split) = splits.get(index) else { return Ok(schema) };
            if let Err(error) = add_split(format, split, &mut schema) {
                next.store(splits.len(), Ordering::Relaxed);
                return Err((index, error));
            }
        }
    };
    let threads = thread::available_parallelism().map_or(1, usize::from).min(splits.len());
    let mut outcomes: Vec<_> = thread::scope(|scope| {
        let handles: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
        handles
            .into_iter()
            .map(|handle| handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    outcomes.sort_by_key(|outcome| outcome.as_ref().err().map(|(index, _)| *index));
    let mut schema = Schema::new();
    for outcome in outcomes {
        for (name, candidates) in outcome.map_err(|(_, error)| error)? {
            schema.entry(name).or_default().merge(candidates);
        }
    }
    schema.retain(|name, _| format.columns.iter().all(|column| column.name != *name));
    Ok(schema.iter().filter_map(|(name, candidates)| candidates.column_type(name)).collect())
}

fn add_split(format: &ReadFormat, split: &Split, schema: &mut Schema) -> Result<()> {
    let (mut reader, mut arena) = (crate::open(format, split, None)?, Arena::new());
    while let Some(batch) = reader.next(&arena, 64 << 10)? {
        let columns = if let Column::Record(columns) = batch.column { columns } else { &[] };
        for &(name, column) in columns {
            // A constant comes from a folder, and stays a string.
            let Column::Vals(values) = column else { continue };
            let candidates = schema.entry(name.get().to_owned()).or_default();
            for value in values {
                match value {
                    _ if candidates.is_string() => break,
                    Val::Str(text) => candidates.add(text.get()),
                    _ => {}
                }
            }
        }
        arena.reset();
    }
    Ok(())
}
