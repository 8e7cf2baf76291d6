//! Where a task's records go.

use pairdd_formats::{WriteFormat, Writer};
use pairdd_value::{Arena, Batch};
use serde::Deserialize;

use super::AggregatorSpec;
use crate::{
    Result,
    block::BlockWriter,
    combine::{CombineWriter, FoldAll},
    context::Context,
    partitioning::Partitioning,
    registry::{self, Id, Resource},
    shuffle::{Bucketing, ShuffleWriter},
    sort::{KeySample, SortWriter, Top},
    stream::Sink,
    summary::{Discard, StatCounter},
};

/// Every variant has braces, since serde lets any field pass in one that has none.
#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase", deny_unknown_fields)]
pub(super) enum SinkSpec {
    Count {},
    Block {},
    Stats {},
    Fold {
        aggregator: AggregatorSpec,
    },
    Top {
        count: usize,
        ascending: bool,
        keyed: bool,
    },
    Sample {
        count: usize,
        input: u32,
    },
    Shuffle {
        partitioning: PartitioningSpec,
        partitions: u32,
        by_key: bool,
        input: u32,
        aggregator: Option<AggregatorSpec>,
    },
    Sort {
        partitioning: Option<PartitioningSpec>,
        partitions: u32,
        ascending: bool,
    },
    File {
        format: WriteFormat,
        path: String,
    },
}

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "camelCase", deny_unknown_fields)]
pub(super) enum PartitioningSpec {
    Hash {},
    Range { bounds: Id, ascending: bool },
    Custom {},
    Stay { partition: u32 },
}

impl PartitioningSpec {
    fn resolve(&self) -> Result<Partitioning> {
        Ok(match *self {
            Self::Hash {} => Partitioning::Hash,
            Self::Range { bounds, ascending } => Partitioning::Range { bounds: registry::get(bounds)?, ascending },
            Self::Custom {} => Partitioning::Custom,
            Self::Stay { partition } => Partitioning::Stay(partition),
        })
    }
}

impl SinkSpec {
    pub(super) fn open(&self) -> Result<Box<dyn Sink>> {
        Ok(match self {
            Self::Count {} => Box::new(Discard),
            Self::Block {} => Box::<BlockWriter>::default(),
            Self::Stats {} => Box::<StatCounter>::default(),
            Self::Fold { aggregator } => Box::new(FoldAll::new(&aggregator.resolve()?)),
            Self::Top { count, ascending, keyed } => Box::new(Top::new(*count, *ascending, *keyed)),
            Self::Sample { count, input } => Box::new(KeySample::new(*count, *input)),
            Self::Shuffle { partitioning, partitions, by_key, input, aggregator } => {
                let writer = ShuffleWriter::new(Bucketing::new(*partitions, *by_key), partitioning.resolve()?, *input);
                match aggregator {
                    Some(aggregator) => Box::new(CombineWriter::new(writer, &aggregator.resolve()?)),
                    None => Box::new(writer),
                }
            }
            Self::Sort { partitioning, partitions, ascending } => {
                let partitioning = partitioning.as_ref().map(PartitioningSpec::resolve).transpose()?;
                Box::new(SortWriter::new(*ascending, partitioning.map(|partitioning| (partitioning, *partitions))))
            }
            Self::File { format, path } => Box::new(FileSink(pairdd_formats::create(format, path)?)),
        })
    }
}

struct FileSink(Box<dyn Writer>);

impl Sink for FileSink {
    fn push<'a>(&mut self, batch: Batch<'a>, arena: &'a Arena, _: Context) -> Result<()> {
        Ok(self.0.write(batch, arena)?)
    }

    fn finish(self: Box<Self>, _: Context) -> Result<Option<Resource>> {
        self.0.finish()?;
        Ok(None)
    }
}
