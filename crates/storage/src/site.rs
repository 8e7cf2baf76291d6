//! Hadoop's site files, read by the rules of its `Configuration` class.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use roxmltree::{Document, Node, ParsingOptions};
use serde::Deserialize;

use crate::{Code, Error, Result, Settings, location::Url};

/// Hadoop's own limit on substitutions in one value. It serves for the depth of includes too.
const MAX_DEPTH: usize = 20;
const DEPRECATED: [(&str, &str); 3] = [
    ("fs.default.name", "fs.defaultFS"),
    ("dfs.umaskmode", "fs.permissions.umask-mode"),
    ("dfs.block.size", "dfs.blocksize"),
];
/// The settings that stores read. The others serve only as variables.
const STORE_PREFIXES: [&str; 4] = ["fs.", "dfs.", "ipc.", "hadoop."];

/// Where Hadoop's settings come from.
#[derive(Deserialize)]
pub struct Site {
    /// Later files outrank earlier ones, except for a property marked `final`.
    files: Vec<PathBuf>,
    /// In rising rank. These outrank every file, `final` or not, as in Spark.
    overrides: Vec<(String, String)>,
    /// What `${env.NAME}` stands for.
    environment: BTreeMap<String, String>,
    /// Java's system properties, such as `user.name`, which outrank settings as variables.
    properties: BTreeMap<String, String>,
}

impl Site {
    pub fn settings(&self) -> Result<Settings> {
        let mut loaded = Properties::default();
        self.files.iter().try_for_each(|file| loaded.read(file, 0))?;
        let mut values = loaded.values;
        values.extend(self.overrides.iter().map(|(key, value)| (current_name(key), value.clone())));
        let wanted = values.keys().filter(|key| STORE_PREFIXES.iter().any(|prefix| key.starts_with(prefix)));
        Ok(Settings(wanted.map(|key| (key.clone(), self.expand(&values[key], &values))).collect()))
    }

    /// As in Hadoop, an unbound variable stays as it is, and so does a value whose variables form a loop.
    fn expand(&self, value: &str, values: &BTreeMap<String, String>) -> String {
        let mut text = value.to_owned();
        for _ in 0..MAX_DEPTH {
            let Some((start, name)) = innermost_variable(&text) else { return text };
            let bound = self.variable(name).or_else(|| values.get(&current_name(name)).map(String::as_str));
            let Some(bound) = bound else { return text };
            text = [&text[..start], bound, &text[start + name.len() + "${}".len()..]].concat();
        }
        value.to_owned()
    }

    fn variable<'a>(&'a self, name: &'a str) -> Option<&'a str> {
        let Some(name) = name.strip_prefix("env.") else { return self.properties.get(name).map(String::as_str) };
        let lookup = |name: &str| self.environment.get(name).map(String::as_str);
        let Some((name, default)) = name.split_once('-') else { return lookup(name) };
        let found = match name.strip_suffix(':') {
            Some(name) => lookup(name).filter(|value| !value.is_empty()),
            None => lookup(name),
        };
        found.or(Some(default))
    }
}

/// The place and the name of the first `${name}` that has no other inside it.
fn innermost_variable(text: &str) -> Option<(usize, &str)> {
    text.match_indices("${").find_map(|(start, _)| {
        let rest = &text[start + 2..];
        let (name, end) = rest.split_at(rest.find(['}', '$', ' '])?);
        (!name.is_empty() && end.starts_with('}')).then_some((start, name))
    })
}

fn current_name(key: &str) -> String {
    DEPRECATED.iter().find(|(old, _)| *old == key).map_or(key, |(_, new)| new).to_owned()
}

#[derive(Default)]
struct Properties {
    values: BTreeMap<String, String>,
    finals: BTreeSet<String>,
}

fn malformed(file: &Path, problem: impl std::fmt::Display) -> Error {
    Error::new(Code::InvalidArgument, format!("Cannot use Hadoop's settings in {}: {problem}", file.display()))
}

fn read_text(file: &Path) -> Result<String> {
    let bytes = fs::read(file).map_err(|error| Error::io("read", &file.to_string_lossy(), error))?;
    // Java also reads files that declare Latin-1, whose bytes are their code points.
    Ok(String::from_utf8(bytes).unwrap_or_else(|error| error.as_bytes().iter().copied().map(char::from).collect()))
}

/// The file that `href` names, as seen from `file`.
fn referenced(file: &Path, href: &str) -> Result<PathBuf> {
    match Url::parse(href) {
        Some(Url { scheme: "file", path, .. }) => Ok(path.into()),
        Some(Url { scheme, .. }) => Err(malformed(file, format!("it includes a {scheme} URL; include a local copy"))),
        None => Ok(file.with_file_name("").join(href)),
    }
}

fn child<'a>(parent: Node<'a, 'a>, name: &str) -> Option<Node<'a, 'a>> {
    parent.children().rfind(|node| node.tag_name().name() == name)
}

impl Properties {
    fn read(&mut self, file: &Path, depth: usize) -> Result<()> {
        if depth > MAX_DEPTH {
            return Err(malformed(file, "its includes form a loop"));
        }
        let (text, entities) = (read_text(file)?, bumpalo::Bump::new());
        if text.trim().is_empty() {
            return Ok(());
        }
        let resolver = |_: Option<&str>, href: &str| {
            let read = referenced(file, href).and_then(|entity| read_text(&entity));
            read.map(|text| Some(&*entities.alloc_str(&text))).map_err(|error| error.to_string())
        };
        let options = ParsingOptions { allow_dtd: true, entity_resolver: Some(&resolver), ..Default::default() };
        let document = Document::parse_with_options(&text, options).map_err(|error| malformed(file, error))?;
        self.visit(document.root_element(), file, depth)
    }

    fn visit(&mut self, element: Node, file: &Path, depth: usize) -> Result<()> {
        let parent = match (element.tag_name().name(), element.attribute("href")) {
            ("property", _) => {
                self.set(element);
                return Ok(());
            }
            ("include", Some(href)) => match referenced(file, href)? {
                included if included.exists() => return self.read(&included, depth + 1),
                missing => child(element, "fallback").ok_or_else(|| {
                    malformed(file, format!("it includes {}, which does not exist", missing.display()))
                })?,
            },
            _ => element,
        };
        parent.children().filter(Node::is_element).try_for_each(|inner| self.visit(inner, file, depth))
    }

    fn set(&mut self, property: Node) {
        let field = |name: &str| {
            let texts = child(property, name).into_iter().flat_map(|node| node.descendants()).filter(Node::is_text);
            let text: String = texts.filter_map(|node| node.text()).collect();
            if text.is_empty() { property.attribute(name).map(str::to_owned) } else { Some(text) }
        };
        let Some(key) = field("name").map(|name| current_name(name.trim())) else { return };
        if let Some(value) = field("value").filter(|_| !self.finals.contains(&key)) {
            self.values.insert(key.clone(), value.trim().to_owned());
        }
        if field("final").as_deref() == Some("true") {
            self.finals.insert(key);
        }
    }
}
