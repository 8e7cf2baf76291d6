//! Bytecode as one operation of the vectorised evaluator, which runs it on each row in turn.

use super::{code::Code, frame::Frame};
use crate::{
    Error,
    col::{Col, Extent, List},
    context::Context,
    heap::{
        Owner,
        convert::{Borrowed, Import},
    },
    ops::kernel::{Operation, fill},
    projection::Projection,
    spec::BytecodeSpec,
};

pub struct BytecodeStep {
    code: Code,
    owner: Owner,
    gives_trees: bool,
    /// Whether the result is the array of what the function emits, and not what it returns.
    is_flat: bool,
}

impl BytecodeStep {
    /// Also gives the projection on the parameter.
    pub fn new(
        spec: &BytecodeSpec,
        constants: &[String],
        is_flat: bool,
        projection: &Projection,
    ) -> Result<(Self, Projection), Error> {
        let (code, on_input) =
            Code::load(spec, constants, &if is_flat { projection.on_items() } else { projection.clone() })?;
        let owner = if spec.owns_input { Owner::Function } else { Owner::Record };
        Ok((Self { code, owner, gives_trees: spec.gives_trees, is_flat }, on_input))
    }
}

impl Operation for BytecodeStep {
    fn run<'a>(&'a self, cx: &Context<'a>, args: &[Col<'a>]) -> Col<'a> {
        cx.focus_on(args[0]);
        let (mut frame, origins) = (Frame::new(cx, &self.code), cx.ancestors(0));
        frame.may_restart = true;
        let import = Import { owner: self.owner, regexes: &[] };
        let run = |frame: &mut Frame<'a, '_>, row: usize| {
            // A row whose record has fallen back holds placeholders, on which a loop might never end.
            frame.origin = Some(origins[row]).filter(|&origin| !cx.has_fallen_back(origin))?;
            cx.afford(0)?;
            frame.mark = self.gives_trees.then_some(row as u32 + 1);
            let (emitted, additions) = (frame.emitted.len(), cx.additions.borrow().len());
            loop {
                frame.set(0, frame.heap.import_row(&args[0], row, import, Borrowed)?);
                let result = frame.run(self.code.entries[0]);
                if !std::mem::take(&mut frame.must_restart) {
                    return result;
                }
                frame.emitted.truncate(emitted);
                cx.additions.borrow_mut().truncate(additions);
            }
        };
        if !self.is_flat {
            return fill(cx, |row| run(&mut frame, row).and_then(|result| frame.export(result)));
        }
        let extents = cx.arena.alloc_slice_fill_with(cx.len(), |row| {
            let start = frame.emitted.len();
            if run(&mut frame, row).is_none() {
                frame.emitted.truncate(start);
                cx.fall_back(row);
            }
            Extent::new(start, frame.emitted.len())
        });
        Col::List(cx.arena.alloc(List::dense(extents, Col::Vals(cx.arena.alloc_slice_copy(&frame.emitted)))))
    }
}
