//! The first few records in sorted order, without sorting the rest.

use std::sync::Arc;

use pairdd_value::{Arena, Batch};

use crate::{
    Result,
    block::Block,
    context::Context,
    key::write_sort_key,
    registry::Resource,
    stream::{Sink, pairs},
};

pub struct Top {
    count: usize,
    ascending: bool,
    /// Whether records are pairs that sort by their keys.
    keyed: bool,
    /// `(sort key, record)`
    best: Vec<(Vec<u8>, Vec<u8>)>,
    /// A record must come before this key to be among the first.
    cutoff: Option<Vec<u8>>,
}

impl Top {
    pub fn new(count: usize, ascending: bool, keyed: bool) -> Self {
        Self { count, ascending, keyed, best: Vec::new(), cutoff: None }
    }

    fn trim(&mut self) {
        self.best.sort_by(|a, b| a.0.cmp(&b.0));
        self.best.truncate(self.count);
        self.cutoff = self.best.last().map(|(key, _)| key.clone());
    }
}

impl Sink for Top {
    fn push<'a>(&mut self, batch: Batch<'a>, arena: &'a Arena, _: Context) -> Result<()> {
        let keys = if self.keyed { pairs(batch, arena)?.0 } else { batch };
        let mut sort_key = Vec::new();
        for (row, key) in keys.rows(arena).iter().enumerate() {
            sort_key.clear();
            write_sort_key(*key, self.ascending, &mut sort_key);
            if self.cutoff.as_ref().is_none_or(|cutoff| sort_key < *cutoff) {
                let mut record = Vec::new();
                batch.column.encode_row(row, &mut record);
                self.best.push((sort_key.clone(), record));
                if self.best.len() / 2 > self.count + 16 {
                    self.trim();
                }
            }
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, context: Context) -> Result<Option<Resource>> {
        self.trim();
        Ok(Some(Arc::new(Block::from_sections(context.job, self.best.iter().map(|(_, record)| &record[..]))?)))
    }
}
