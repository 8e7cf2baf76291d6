//! Fields as numbers, dates and the like. What a type does not cover exactly is refused, never guessed at.

mod date;
mod infer;
mod number;
mod strftime;

pub use infer::Candidates;
use pairdd_value::{Arena, Val, tag::kind};
use serde::{Deserialize, Serialize};

use self::{date::Order, number::Marks};
use crate::opaque::opaque;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Type {
    String,
    Number,
    Bigint,
    Boolean,
    Date,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct ColumnType {
    pub name: String,
    r#type: Type,
    pub optional: bool,
    decimal: char,
    thousands: Option<char>,
    order: Order,
    /// A `strftime` pattern.
    format: Option<String>,
}

/// Whether a field is a date by itself, in any order of day and month.
pub fn is_date(text: &str) -> bool {
    [Order::Dmy, Order::Mdy].into_iter().any(|order| date::parse(text, order).is_some())
}

impl ColumnType {
    fn plain(name: &str, r#type: Type, optional: bool) -> Self {
        Self { name: name.to_owned(), r#type, optional, decimal: '.', thousands: None, order: Order::Ymd, format: None }
    }

    /// Whether `-12.5` is such a value.
    pub fn is_plain_number(&self) -> bool {
        self.r#type == Type::Number && self.decimal == '.'
    }

    /// Whether `2031-04-09` is.
    pub fn is_plain_date(&self) -> bool {
        self.r#type == Type::Date && self.format.is_none()
    }

    fn marks(&self) -> Marks {
        Marks { decimal: self.decimal, thousands: self.thousands }
    }

    /// The value of a field, which is `None` if it is missing or is a spelling of null.
    #[inline]
    pub fn parse<'a>(&self, field: Option<&'a str>, arena: &'a Arena) -> Option<Val<'a>> {
        let Some(text) = field else { return self.optional.then_some(Val::Null) };
        match (self.r#type, trim(text)) {
            (Type::String, _) => Some(if self.optional && text.is_empty() { Val::Null } else { Val::str(text) }),
            (_, "") => self.optional.then_some(Val::Null),
            (Type::Number, text) => self.marks().number(text).map(Val::Num),
            (Type::Bigint, text) => self.marks().bigint(text, arena),
            (Type::Boolean, text) => boolean(text).map(Val::Bool),
            (Type::Date, text) => {
                let millis = match &self.format {
                    Some(format) => strftime::parse(text, format)?,
                    None => date::parse(text, self.order)?,
                };
                Some(date_value(millis, arena))
            }
        }
    }

    fn type_name(&self) -> String {
        format!("{:?}", self.r#type).to_lowercase()
    }

    /// Why a field was refused.
    pub fn cause(&self, field: Option<&str>) -> String {
        match field.map(|text| text.chars().take(80).collect::<String>()) {
            None => format!("the column {:?} is null", self.name),
            Some(text) if text.trim().is_empty() => format!("the column {:?} is empty", self.name),
            Some(text) => format!("{text:?} in the column {:?} is not a {}", self.name, self.type_name()),
        }
    }

    /// What would read a field that was refused. Each spelling that it offers has been tried on the field.
    pub fn remedy(&self, field: Option<&str>) -> String {
        let name = self.type_name();
        let Some(text) = field.map(str::trim).filter(|text| !text.is_empty()) else {
            return format!("Give it the type '{name}?' to read that as null");
        };
        let own = format!("{name}{}", if self.optional { "?" } else { "" });
        let fits = |other: Self| other.parse(Some(text), &Arena::new()).is_some();
        let mut spellings: Vec<String> = match self.r#type {
            Type::Number | Type::Bigint => Marks::ALL
                .into_iter()
                .filter(|&Marks { decimal, thousands }| fits(Self { decimal, thousands, ..self.clone() }))
                .map(Marks::as_options)
                .collect(),
            Type::Date => {
                let orders = [(Order::Dmy, "dmy"), (Order::Mdy, "mdy")];
                let orders = orders.into_iter().filter(|&(order, _)| date::parse(text, order).is_some());
                let formats = strftime::guesses(text).map(|format| format!("format: '{format}'"));
                let orders: Vec<String> = orders.map(|(_, order)| format!("order: '{order}'")).collect();
                if orders.is_empty() { formats.collect() } else { orders }
            }
            Type::String | Type::Boolean => Vec::new(),
        };
        spellings.truncate(2);
        let as_string = "give the column the type 'string' and convert it yourself";
        if !spellings.is_empty() {
            let types: Vec<_> = spellings.iter().map(|options| format!("{{ type: '{own}', {options} }}")).collect();
            format!("If the file spells values so, give the column the type {}", types.join(" or "))
        } else if self.r#type == Type::Bigint && fits(Self { r#type: Type::Number, ..self.clone() }) {
            format!("Give the column the type '{}'", own.replace("bigint", "number"))
        } else if may_stand_for_null(text) {
            let quoted = serde_json::Value::from(field.unwrap_or_default());
            format!(
                "If it stands for no value, pass {{ nullValues: [{quoted}] }} with the type '{name}?'; or {as_string}"
            )
        } else if self.r#type == Type::Date && text.parse().is_ok_and(|days: f64| (1e3..1e5).contains(&days)) {
            "If it is a spreadsheet's count of days, give the column the type 'number' and map it by \
             new Date((days - 25569) * 86400000)"
                .to_owned()
        } else if self.r#type == Type::Date {
            format!("Describe its spelling with a strftime pattern as the type's format, or {as_string}")
        } else {
            format!("To keep such values, {as_string}")
        }
    }
}

#[inline(always)]
fn trim(text: &str) -> &str {
    if matches!(text.as_bytes(), [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~']) { text } else { text.trim() }
}

/// The value of `2031-04-09`, with or without `T10:00:00Z` and its like.
#[inline(always)]
pub fn quick_date<'a>(text: &str, arena: &'a Arena) -> Option<Val<'a>> {
    date::usual_iso(text.as_bytes()).map(|millis| date_value(millis, arena))
}

#[inline(always)]
fn date_value(millis: i64, arena: &Arena) -> Val<'_> {
    opaque(kind::DATE, &[&(millis as f64).to_le_bytes()], arena)
}

/// Such as `NA`, `\N`, `-`, `#DIV/0!` and `0000-00-00`, but not `Total`.
fn may_stand_for_null(text: &str) -> bool {
    const WORDS: [&str; 14] = [
        "",
        "n",
        "na",
        "nd",
        "nan",
        "nat",
        "nil",
        "none",
        "null",
        "missing",
        "unknown",
        "undefined",
        "notavailable",
        "x",
    ];
    let letters: String =
        text.to_lowercase().chars().filter(|&letter| letter.is_alphanumeric() && letter != '0').collect();
    text.len() <= 24 && (text.starts_with('#') || WORDS.contains(&letters.as_str()))
}

fn boolean(text: &str) -> Option<bool> {
    let is_any = |words: [&str; 5]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
    let truth = is_any(["true", "t", "yes", "y", "1"]);
    (truth || is_any(["false", "f", "no", "n", "0"])).then_some(truth)
}
