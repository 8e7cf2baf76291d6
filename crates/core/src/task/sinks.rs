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
    placement::Placement,
    registry::{self, Id, Resource},
    shuffle::{ShuffleWriter, Spread},
    sort::{KeySample, SortWriter, Top},
    stream::Sink,
    summary::{Discard, Moments},
};

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub(super) enum SinkSpec {
    Count,
    Block,
    Moments,
    Fold { aggregator: AggregatorSpec },
    Top { count: usize, ascending: bool, keyed: bool },
    Sample { count: usize, input: u32 },
    Shuffle { placement: PlacementSpec, partitions: u32, by_key: bool, input: u32, aggregator: Option<AggregatorSpec> },
    Sort { placement: Option<PlacementSpec>, partitions: u32, ascending: bool },
    File { format: WriteFormat, path: String },
}

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub(super) enum PlacementSpec {
    Hash,
    Range { bounds: Id, ascending: bool },
    Custom,
    Stay { partition: u32 },
}

impl PlacementSpec {
    fn resolve(&self) -> Result<Placement> {
        Ok(match *self {
            Self::Hash => Placement::Hash,
            Self::Range { bounds, ascending } => Placement::Range { bounds: registry::get(bounds)?, ascending },
            Self::Custom => Placement::Custom,
            Self::Stay { partition } => Placement::Stay(partition),
        })
    }
}

impl SinkSpec {
    pub(super) fn open(&self) -> Result<Box<dyn Sink>> {
        Ok(match self {
            Self::Count => Box::new(Discard),
            Self::Block => Box::<BlockWriter>::default(),
            Self::Moments => Box::<Moments>::default(),
            Self::Fold { aggregator } => Box::new(FoldAll::new(&aggregator.resolve()?)),
            Self::Top { count, ascending, keyed } => Box::new(Top::new(*count, *ascending, *keyed)),
            Self::Sample { count, input } => Box::new(KeySample::new(*count, *input)),
            Self::Shuffle { placement, partitions, by_key, input, aggregator } => {
                let writer = ShuffleWriter::new(Spread::new(*partitions, *by_key), placement.resolve()?, *input);
                match aggregator {
                    Some(aggregator) => Box::new(CombineWriter::new(writer, &aggregator.resolve()?)),
                    None => Box::new(writer),
                }
            }
            Self::Sort { placement, partitions, ascending } => {
                let placement = placement.as_ref().map(PlacementSpec::resolve).transpose()?;
                Box::new(SortWriter::new(*ascending, placement.map(|placement| (placement, *partitions))))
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
