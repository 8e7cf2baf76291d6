//! What to build of a JSON value.

use crate::projection::Projection;

pub enum Plan {
    Skip,
    Whole,
    Parts {
        /// The fields to build if it is an object, or `None` for all of them.
        fields: Option<Vec<FieldPlan>>,
        /// What to build of each item if it is an array, or `None` if it may be left empty.
        items: Option<Box<Plan>>,
    },
}

pub struct FieldPlan {
    pub name: String,
    pub plan: Plan,
}

impl Plan {
    pub fn new(projection: &Projection) -> Self {
        if projection.is_unused() {
            return Self::Skip;
        }
        if projection.is_whole() {
            return Self::Whole;
        }
        let members = projection.only_members();
        let reads_items =
            members.is_none_or(|members| members.iter().any(|(name, _)| name.index.is_some() || name.text == "length"));
        Self::Parts {
            fields: members.map(|members| {
                members
                    .iter()
                    .map(|(name, projection)| FieldPlan { name: name.text.clone(), plan: Self::new(projection) })
                    .collect()
            }),
            items: reads_items.then(|| Box::new(Self::new(&projection.on_items()))),
        }
    }

    pub fn fields(&self) -> Option<&[FieldPlan]> {
        match self {
            Self::Parts { fields, .. } => fields.as_deref(),
            _ => None,
        }
    }
}
