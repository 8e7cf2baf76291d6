//! Drops from records what no later stage reads, before they are shuffled or folded.

use bumpalo::collections::Vec as ArenaVec;
use pairdd_value::{Arena, Val};

use crate::{
    col::Col,
    context::Context,
    ops::kernel::{Operation, fill},
    projection::Projection,
};

/// Its projection is [`Projection::lasting`], so JavaScript too gives the same on what is left.
pub struct Project(pub Projection);

impl Operation for Project {
    fn run<'a>(&'a self, cx: &Context<'a>, args: &[Col<'a>]) -> Col<'a> {
        column(cx, args[0], &self.0)
    }
}

fn column<'a>(cx: &Context<'a>, col: Col<'a>, projection: &Projection) -> Col<'a> {
    match col {
        _ if projection.is_whole() => col,
        _ if projection.is_unused() => Col::UNDEFINED,
        Col::Tuple(parts) => {
            let part = |(index, &part)| column(cx, part, projection.lasting_item(index));
            Col::Tuple(cx.arena.alloc_slice_fill_iter(parts.iter().enumerate().map(part)))
        }
        Col::Record(fields) => {
            let field = |&(name, part): &(pairdd_value::Text<'a>, _)| {
                Some((name, column(cx, part, projection.lasting_field(name.get())?)))
            };
            Col::Record(ArenaVec::from_iter_in(fields.iter().filter_map(field), cx.arena).into_bump_slice())
        }
        _ => {
            let values = col.vals(cx.len(), cx.arena);
            fill(cx, |row| Some(value(values[row], projection, cx.arena)))
        }
    }
}

fn value<'a>(record: Val<'a>, projection: &Projection, arena: &'a Arena) -> Val<'a> {
    match record {
        _ if projection.is_whole() => record,
        _ if projection.is_unused() => Val::Undefined,
        Val::Arr(items) => {
            let item = |(index, &item)| value(item, projection.lasting_item(index), arena);
            Val::array(arena.alloc_slice_fill_iter(items.get().iter().enumerate().map(item)))
        }
        Val::Obj(fields) => {
            let mut kept = ArenaVec::with_capacity_in(fields.get().len(), arena);
            for &(name, field) in fields.get() {
                kept.extend(
                    projection.lasting_field(name.get()).map(|projection| (name, value(field, projection, arena))),
                );
            }
            Val::object(kept.into_bump_slice())
        }
        _ => record,
    }
}
