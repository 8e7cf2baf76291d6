//! Which partition a key goes to.

use std::sync::Arc;

use pairdd_value::{Arena, Batch, Corrupt, Decoder, Val};

use crate::{
    Error, Request, Result,
    context::Context,
    key::{stable_hash, write_sort_key},
    sort::Bounds,
};

pub enum Partitioning {
    Hash,
    Range {
        bounds: Arc<Bounds>,
        ascending: bool,
    },
    /// A user's partitioner, which the host calls and checks.
    Custom,
    /// The input is partitioned already, and this is its number.
    Stay(u32),
}

impl Partitioning {
    /// The partition of each key. `hashes` are their stable hashes.
    pub fn assign<'a>(
        &self,
        keys: Batch<'a>,
        hashes: &[u64],
        partitions: u32,
        arena: &'a Arena,
        context: Context,
    ) -> Result<&'a [u32]> {
        Ok(match self {
            Self::Hash => {
                let rows = keys.rows(arena).iter().zip(hashes);
                arena.alloc_slice_fill_iter(rows.map(|(key, hash)| by_hash(*key, *hash, partitions)))
            }
            Self::Range { bounds, ascending } => {
                let mut scratch = Vec::new();
                let rows = keys.rows(arena).iter();
                arena.alloc_slice_fill_iter(rows.map(|key| by_range(*key, bounds, *ascending, &mut scratch)))
            }
            Self::Custom => {
                let mut encoded = Vec::new();
                keys.encode(&mut encoded);
                let reply = context.host.call(Request::Partition, 0, &[], &encoded)?;
                let mut decoder = Decoder::new(&reply);
                arena.alloc_slice_try_fill_with(keys.len, |_| match decoder.value(arena) {
                    Ok(Val::Num(partition)) if partition < f64::from(partitions) => Ok(partition as u32),
                    reply => Err(Error::internal(format!("{reply:?} is not a partition"))),
                })?
            }
            Self::Stay(partition) => arena.alloc_slice_fill_copy(keys.len, *partition),
        })
    }
}

pub fn stable_hashes<'a>(keys: Batch<'a>, arena: &'a Arena) -> &'a [u64] {
    let mut scratch = Vec::new();
    let rows = keys.rows(arena).iter();
    arena.alloc_slice_fill_iter(rows.map(|key| stable_hash(key, keys.backing, &mut scratch)))
}

/// Whole numbers and `null` land where Spark puts them.
#[inline]
fn by_hash(key: Val<'_>, hash: u64, partitions: u32) -> u32 {
    match key {
        Val::Num(number) if f64::from(number as u32) == number => number as u32 % partitions,
        Val::Num(number) if f64::from(number as i32) == number => (number as i32).rem_euclid(partitions as i32) as u32,
        Val::Null | Val::Undefined => 0,
        _ => (((hash >> 32) * u64::from(partitions)) >> 32) as u32,
    }
}

fn by_range(key: Val<'_>, bounds: &Bounds, ascending: bool, scratch: &mut Vec<u8>) -> u32 {
    scratch.clear();
    write_sort_key(key, ascending, scratch);
    bounds.partition_of(scratch) as u32
}

/// The partition of one encoded key under a hash partitioner.
pub fn hash_partition(key: &[u8], partitions: u32) -> Result<u32, Corrupt> {
    let arena = Arena::new();
    let key = Decoder::new(key).value(&arena)?;
    Ok(by_hash(key, stable_hash(&key, &[], &mut Vec::new()), partitions.max(1)))
}

/// The partition of one encoded key under a range partitioner.
pub fn range_partition(key: &[u8], bounds: &[u8], ascending: bool) -> Result<u32, Corrupt> {
    let arena = Arena::new();
    Ok(by_range(Decoder::new(key).value(&arena)?, &Bounds::from_bytes(bounds)?, ascending, &mut Vec::new()))
}

/// Bytes that sort as one encoded key does.
pub fn sort_key(key: &[u8]) -> Result<Vec<u8>, Corrupt> {
    let mut bytes = Vec::new();
    write_sort_key(Decoder::new(key).value(&Arena::new())?, true, &mut bytes);
    Ok(bytes)
}
