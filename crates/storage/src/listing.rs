//! The files that a path stands for: a file, a directory, a glob, or a list of these.

use std::collections::HashSet;

use crate::{
    Code, Entry, Error, Kind, Result, Settings, Store, file_name, glob,
    location::{join, resolve_base},
    output::INCOMPLETE,
    resolve, store_for,
};

/// How far `**` descends, which also ends a loop of links.
const MAX_DEPTH: usize = 32;

/// The files in the order of the list, and by name within each of its items.
pub fn find_files(typed: &str, settings: &Settings) -> Result<Vec<Entry>> {
    let items = glob::split_list(typed);
    // A list of URLs is no store's name for a file.
    let has_later_url = items[1..].iter().any(|item| item.contains("://"));
    if !has_later_url && let Some(files) = find_literal(typed, settings)? {
        return Ok(files);
    }
    let mut files = Vec::new();
    for item in items.iter().filter(|item| !item.trim().is_empty()) {
        let mut found = if items.len() > 1 { find_literal(item, settings)? } else { None };
        if found.is_none() && item.trim() != *item {
            found = find_literal(item.trim(), settings)?;
        }
        files.extend(found.map_or_else(|| find_matches(item.trim(), settings), Ok)?);
    }
    if items.iter().all(|item| item.trim().is_empty()) { find_matches(typed, settings) } else { Ok(files) }
}

fn find_literal(typed: &str, settings: &Settings) -> Result<Option<Vec<Entry>>> {
    let path = resolve(typed, settings)?;
    let store = store_for(&path, settings)?;
    store.stat(&path)?.map(|entry| files_of(&*store, entry)).transpose()
}

fn find_matches(typed: &str, settings: &Settings) -> Result<Vec<Entry>> {
    let (base, pattern) = resolve_base(typed, settings)?;
    let store = store_for(&base, settings)?;
    let pattern = if cfg!(windows) { pattern.replace('\\', "/") } else { pattern.into_owned() };
    let mut matches = Vec::new();
    for pattern in glob::expand_braces(&pattern)? {
        let mut names: Vec<&str> = pattern.split('/').filter(|name| !matches!(*name, "" | ".")).collect();
        names.dedup_by(|a, b| *a == "**" && *b == "**");
        walk(&*store, &base, &names, 0, &mut matches)?;
    }
    if matches.is_empty() {
        let path = resolve(typed, settings)?;
        let problem = if typed.contains(['*', '?', '[', '{']) { "matches no files" } else { "does not exist" };
        return Err(Error::new(Code::PathNotFound, format!("The input path {path} {problem}")));
    }
    let (mut files, mut seen) = (Vec::new(), HashSet::new());
    for entry in matches {
        files.extend(files_of(&*store, entry)?.into_iter().filter(|file| seen.insert(file.path.clone())));
    }
    Ok(files)
}

/// Adds what matches `names` below `base`.
fn walk(store: &dyn Store, base: &str, names: &[&str], depth: usize, matches: &mut Vec<Entry>) -> Result<()> {
    let (literal, names) = names.split_at(names.iter().take_while(|name| !glob::is_pattern(name)).count());
    let path = if literal.is_empty() { base.to_owned() } else { join(base, &literal.join("/")) };
    let Some((&pattern, rest)) = names.split_first() else {
        matches.extend(store.stat(&path)?);
        return Ok(());
    };
    if !literal.is_empty() && store.stat(&path)?.is_none_or(|entry| entry.kind != Kind::Directory) {
        return Ok(());
    }
    if depth > MAX_DEPTH {
        return Err(Error::new(Code::TooLarge, format!("{path} is more than {MAX_DEPTH} directories deep")));
    }
    let is_recursive = pattern == "**";
    if is_recursive && !rest.is_empty() {
        walk(store, &path, rest, depth, matches)?;
    }
    let mut children = children(store, &path)?;
    // A directory such as `take [2]` is meant as itself.
    let is_literal = !rest.is_empty() && children.iter().any(|child| file_name(&child.path) == pattern);
    children.retain(|child| match file_name(&child.path) {
        name if is_literal => name == pattern,
        name => (is_hidden(pattern) || !is_hidden(name)) && glob::matches(pattern, name),
    });
    for child in children {
        if child.kind == Kind::Directory && (is_recursive || !rest.is_empty()) {
            walk(store, &child.path, if is_recursive { names } else { rest }, depth + 1, matches)?;
        } else if rest.is_empty() {
            matches.push(child);
        }
    }
    Ok(())
}

fn is_hidden(name: &str) -> bool {
    name.starts_with(['_', '.'])
}

fn children(store: &dyn Store, directory: &str) -> Result<Vec<Entry>> {
    let mut children = store.list(directory)?;
    if children.iter().any(|child| file_name(&child.path) == INCOMPLETE) {
        let message = format!("{directory} is the output of a save that has not finished: it holds {INCOMPLETE}");
        return Err(Error::new(Code::MalformedInput, message));
    }
    children.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(children)
}

/// A file itself, or the visible files of a directory.
fn files_of(store: &dyn Store, entry: Entry) -> Result<Vec<Entry>> {
    if entry.kind != Kind::Directory {
        return Ok(vec![entry]);
    }
    let mut files = children(store, &entry.path)?;
    files.retain(|file| !is_hidden(file_name(&file.path)));
    match files.iter().find(|file| file.kind == Kind::Directory) {
        None => Ok(files),
        Some(inner) => Err(Error::new(
            Code::InvalidArgument,
            format!("{} is a directory, not a file; to read every level, use {}", inner.path, join(&entry.path, "**")),
        )),
    }
}
