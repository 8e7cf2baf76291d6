//! The two things that the engine runs: one function, and a chain of steps.

use std::{borrow::Cow, sync::atomic::AtomicBool};

use pairdd_value::{Arena, Batch, Column, Val};

use crate::{
    Error,
    callbacks::{Others, flatten},
    col::{Col, gather, positions},
    context::{Addition, Context, Frame, Surroundings},
    interpreter::{Interpreter, Truths},
    limits::MAX_ITEMS,
    lower::lower,
    node::Node,
    projection::Projection,
    record_size::check_records,
    spec::{Binding, EachMethod, Expr, FunctionSpec, StepSpec},
    zone::Zone,
};

/// A compiled function of one parameter.
pub struct Function {
    body: Node,
    zone: Option<Zone>,
}

const _: () = {
    const fn is_shared_by_threads<T: Send + Sync>() {}
    is_shared_by_threads::<(Function, Program)>();
};

impl Function {
    pub fn new(spec: &FunctionSpec) -> Result<Self, Error> {
        Ok(Self {
            body: lower(&spec.body, &spec.constants, &Projection::WHOLE)?.0,
            zone: spec.environment.install().cloned(),
        })
    }

    /// What a function reads of its parameter.
    pub fn projection(spec: &FunctionSpec) -> Result<Projection, Error> {
        Ok(lower(&spec.body, &spec.constants, &Projection::WHOLE)?.1)
    }

    /// The result for each row, or `None` if any row falls back.
    pub fn eval<'a>(&'a self, input: Batch<'a>, arena: &'a Arena) -> Option<Column<'a>> {
        let surroundings = Surroundings { zone: self.zone.as_ref(), cancelled: None };
        let cx = Context::new(input.len, input.backing, arena).within(surroundings).with_room_for(longest_line(input));
        let argument = Col::import(input.column, input.len, arena);
        let column = Interpreter::new(&cx).call(&self.body, &[argument]).export(input.len, arena);
        check_records(&cx, column);
        cx.take_fallen_back().is_empty().then_some(column)
    }
}

/// The compiled steps of a stage.
pub struct Program {
    steps: Vec<Step>,
    input_projection: Projection,
    output_unused: bool,
    zone: Option<Zone>,
}

/// What a [`Program`] made of a batch.
pub struct Output<'a> {
    /// The outputs of the input rows that did not fall back.
    pub batch: Batch<'a>,
    /// The input rows that JavaScript must run through all the steps, in ascending order.
    pub fallback_rows: &'a [u32],
    /// The input row of each output row. Filled when asked for, and whenever a row falls back.
    pub origins: &'a [u32],
    /// For each step, how many of the rows that fell back it was the first to fall back on. Empty if there are none.
    pub causes: Vec<usize>,
    /// What the rows that did not fall back add to accumulators.
    pub additions: Vec<Addition>,
}

struct Step {
    action: Action,
    body: Node,
    output_projection: Projection,
}

#[derive(Clone, Copy)]
enum Action {
    Map,
    Filter,
    FlatMap,
}

impl Program {
    /// With `output_unused`, only the number of output rows is right, and not their values.
    pub fn new(specs: &[StepSpec], output_unused: bool) -> Result<Self, Error> {
        Self::giving(specs, if output_unused { Projection::UNUSED } else { Projection::WHOLE })
    }

    /// What the steps read of their input, given what is read of their output.
    pub fn projection(specs: &[StepSpec], on_output: Projection) -> Result<Projection, Error> {
        Ok(Self::giving(specs, on_output)?.input_projection)
    }

    fn giving(specs: &[StepSpec], mut projection: Projection) -> Result<Self, Error> {
        let output_unused = projection.is_unused();
        let mut steps = Vec::with_capacity(specs.len());
        for spec in specs.iter().rev() {
            let (action, body, constants) = simplify(spec);
            let (on_body, passed_on) = match action {
                Action::Map => (projection.clone(), Projection::UNUSED),
                Action::Filter => (Projection::SURFACE, projection.clone()),
                Action::FlatMap => (Projection::of_each(&projection), Projection::UNUSED),
            };
            let (body, on_parameter) = lower(&body, constants, &on_body)?;
            steps.push(Step { action, body, output_projection: projection });
            projection = passed_on.and(&on_parameter);
        }
        steps.reverse();
        let zones = specs.iter().filter_map(|spec| spec.function()?.environment.install());
        Ok(Self {
            steps,
            input_projection: projection,
            output_unused,
            zone: zones.fold(None, |_, zone| Some(zone)).cloned(),
        })
    }

    /// The fields of an input object that are ever read, or `None` if all of it may be.
    pub fn fields_read(&self) -> Option<Vec<String>> {
        Some(self.input_projection.only_members()?.iter().map(|(name, _)| name.text.clone()).collect())
    }

    pub fn run<'a>(
        &'a self,
        input: Batch<'a>,
        arena: &'a Arena,
        want_origins: bool,
        cancelled: &'a AtomicBool,
    ) -> Output<'a> {
        let surroundings = Surroundings { zone: self.zone.as_ref(), cancelled: Some(cancelled) };
        let cx = Context::new(input.len, input.backing, arena).within(surroundings).with_room_for(longest_line(input));
        let mut causes = Vec::new();
        let mut batch = if self.steps.is_empty() { input } else { self.run_steps(&cx, input, &mut causes) };
        let fallen_back = cx.take_fallen_back();
        if cx.is_too_large() {
            return Output {
                batch,
                fallback_rows: positions(&fallen_back, true, arena),
                origins: &[],
                causes,
                additions: Vec::new(),
            };
        }
        let mut origins = if want_origins || !fallen_back.is_empty() { cx.ancestors(0) } else { &[] };
        let mut additions = cx.additions.take();
        if !fallen_back.is_empty() {
            additions.retain(|addition| !fallen_back[addition.row as usize]);
            let kept = positions(gather(&fallen_back, origins, arena), false, arena);
            (batch, origins) = (batch.gather(kept, arena), gather(origins, kept, arena));
        }
        Output { batch, fallback_rows: positions(&fallen_back, true, arena), origins, causes, additions }
    }

    fn run_steps<'a>(&'a self, cx: &Context<'a>, input: Batch<'a>, causes: &mut Vec<usize>) -> Batch<'a> {
        let mut blamed = 0;
        let mut blame = |step: usize| {
            if cx.fallback_count() > blamed {
                causes.resize(self.steps.len(), 0);
                causes[step] += cx.fallback_count() - blamed;
                blamed = cx.fallback_count();
            }
        };
        let mut interpreter = Interpreter::new(cx);
        let mut col = Col::import(input.column, input.len, cx.arena);
        for (at, step) in self.steps.iter().enumerate() {
            col = step.run(&mut interpreter, col);
            blame(at);
            if cx.is_too_large() {
                return input.gather(&[], cx.arena);
            }
        }
        if self.output_unused {
            col = Col::UNDEFINED;
        }
        let column = col.export(cx.len(), cx.arena);
        check_records(cx, column);
        blame(self.steps.len() - 1);
        Batch { len: cx.len(), column, backing: cx.buffer_of(col).unwrap_or(input.backing) }
    }
}

impl Step {
    /// The step's output. One that changes the number of rows leaves a frame open.
    fn run<'a>(&'a self, interpreter: &mut Interpreter<'a, '_>, input: Col<'a>) -> Col<'a> {
        let cx = interpreter.cx;
        let result = interpreter.call(&self.body, &[input]);
        match self.action {
            Action::Map => result,
            Action::Filter => {
                let rows = match interpreter.truths(result) {
                    Truths::All(true) => return input,
                    Truths::All(false) => &[],
                    Truths::Mixed(truths) => positions(truths, true, cx.arena),
                };
                cx.open(Frame::Rows(rows));
                input.gather_for(&self.output_projection, rows, cx.arena)
            }
            Action::FlatMap => {
                let list = flatten(cx, result, Others::FallBack);
                cx.open(Frame::Items(list.extents));
                list.items
            }
        }
    }
}

/// The bytes of the longest record that is a string, if the batch is large enough for that to matter.
fn longest_line(input: Batch<'_>) -> usize {
    match input.column {
        Column::Vals(values) if input.backing.len() > MAX_ITEMS => {
            values.iter().map(|value| if let Val::Str(text) = value { text.get().len() } else { 0 }).max().unwrap_or(0)
        }
        _ => 0,
    }
}

/// Any step as a map, a filter or a flatMap, with its body and its constants.
fn simplify(spec: &StepSpec) -> (Action, Cow<'_, Expr>, &[String]) {
    const PARAMETER: u32 = 0;
    const PAIR: u32 = 1;
    const ITEM: u32 = 2;
    let variable = |slot| Expr::Variable { slot };
    let bind = |slot, value, body| Expr::Let { bindings: vec![Binding { slot, value }], body: Box::new(body) };
    let with_pair =
        |body| Cow::Owned(bind(PAIR, Expr::Call { name: "asPair".to_owned(), args: vec![variable(PARAMETER)] }, body));
    let half = |index| Expr::Member { object: Box::new(variable(PAIR)), key: Box::new(Expr::number(index)) };
    let of_value = |f: &FunctionSpec| bind(PARAMETER, half(1.0), f.body.clone());
    let with_key = |value| Expr::Array { items: vec![half(0.0), value] };
    match spec {
        StepSpec::Map { f } => (Action::Map, Cow::Borrowed(&f.body), &f.constants),
        StepSpec::Filter { f } => (Action::Filter, Cow::Borrowed(&f.body), &f.constants),
        StepSpec::FlatMap { f } => (Action::FlatMap, Cow::Borrowed(&f.body), &f.constants),
        StepSpec::KeyBy { f } => {
            (Action::Map, Cow::Owned(Expr::Array { items: vec![f.body.clone(), variable(PARAMETER)] }), &f.constants)
        }
        StepSpec::Keys => (Action::Map, with_pair(half(0.0)), &[]),
        StepSpec::Values => (Action::Map, with_pair(half(1.0)), &[]),
        StepSpec::MapValues { f } => (Action::Map, with_pair(with_key(of_value(f))), &f.constants),
        StepSpec::FlatMapValues { f } => {
            let (array, body) = (Box::new(of_value(f)), Box::new(with_key(variable(ITEM))));
            let pairs = Expr::Each { method: EachMethod::Map, array, item: ITEM, index: None, body };
            (Action::FlatMap, with_pair(pairs), &f.constants)
        }
    }
}
